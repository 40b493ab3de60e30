Option Explicit

Private WithEvents App As Application

Private Sub Workbook_Open()
    Dim book As Workbook
    Set App = Application
    For Each book In Application.Workbooks
        App_WorkbookOpen book
    Next book
End Sub

Private Sub App_WorkbookOpen(ByVal Wb As Workbook)
    On Error Resume Next
    MortOpened Wb
End Sub

Private Sub App_WorkbookActivate(ByVal Wb As Workbook)
    On Error Resume Next
    MortActivated Wb
    MortOfferHelp
End Sub
