' Binding a workbook's formulas to this machine's add-in.
'
' Excel stores the add-in's path with each call, and that path is another on a colleague's machine.
' Nor does it calculate these formulas on opening, so Python would not know their handles.
Option Explicit
Option Private Module

Private Const ADD_IN As String = "xlmort.xlam"

Private leavingProtectedView As String

' After Enable Editing, the object model may fail until the workbook has been activated.
Public Sub MortOpened(ByVal book As Workbook)
#If Mac Then
#Else
    If InProtectedView(book) Then leavingProtectedView = book.Name Else RebindIfOurs book
#End If
End Sub

Public Sub MortActivated(ByVal book As Workbook)
    If book.Name <> leavingProtectedView Then Exit Sub
    leavingProtectedView = ""
    RebindIfOurs book
End Sub

Private Function InProtectedView(ByVal book As Workbook) As Boolean
#If Mac Then
#Else
    On Error Resume Next
    InProtectedView = Not Application.ProtectedViewWindows.Item(book.Name) Is Nothing
#End If
End Function

Private Sub RebindIfOurs(ByVal book As Workbook)
    Dim wasSaved As Boolean
    If book.IsAddin Then Exit Sub
    If Not HasMarker(book) And LinkToAddIn(book) = "" Then Exit Sub
    wasSaved = book.Saved
    MortRebind book
    book.Saved = wasSaved
End Sub

Public Sub MortRebind(ByVal book As Workbook)
    Dim sheet As Worksheet, link As String, skipped As String, unbound As String
    Dim quiet As New MortQuiet, tooLong As New Collection, user As New MortUser
    On Error Resume Next
    quiet.Begin
    link = LinkToAddIn(book)
    If link <> "" And link <> ThisWorkbook.FullName Then book.ChangeLink link, ThisWorkbook.FullName, 1
    For Each sheet In book.Worksheets
        If Not RebindSheet(sheet, tooLong) Then skipped = skipped & " " & sheet.Name & "."
    Next sheet
    quiet.Restore
    On Error GoTo 0
    Application.Calculate
    If skipped <> "" Then
        Application.CalculateFull
        user.Tell "Formulas could not be entered again on these sheets, which may be protected. If they show errors, unprotect them and press Recalculate:" & skipped, True
    End If
    unbound = NeverCalling(tooLong)
    If unbound <> "" Then
        user.Tell "These array formulas are too long for a macro to enter again, and did not reach xlmort when they were calculated, so their values may be wrong. Select each, press F2, delete any path before MORT_, and press Ctrl+Shift+Enter:" & unbound, True
    End If
End Sub

' Calculates each array formula, and names those that did not call the add-in.
Private Function NeverCalling(ByVal blocks As Collection) As String
    Dim block As Object, callsBefore As Double
    On Error Resume Next
    For Each block In blocks
        callsBefore = MortCallCount
        block.Calculate
        If MortCallCount = callsBefore Then NeverCalling = NeverCalling & " " & block.Worksheet.Name & "!" & block.Address(False, False) & "."
    Next block
End Function

' Entering a formula again binds it and has it calculated. False if that could not be done.
Private Function RebindSheet(ByVal sheet As Worksheet, ByVal tooLong As Collection) As Boolean
    Dim formulas As Range, cell As Object, entered As String
    RebindSheet = True
    On Error Resume Next
    If sheet.ProtectContents Then
        Set formulas = sheet.UsedRange
    Else
        Set formulas = sheet.UsedRange.SpecialCells(xlCellTypeFormulas)
    End If
    If formulas Is Nothing Then Exit Function
    For Each cell In formulas.Cells
        entered = ""
        If cell.HasFormula Then entered = cell.Formula
        If InStr(1, entered, "MORT_", vbTextCompare) > 0 Then
            ' Formula2 keeps a spilling formula as it is. Excel before 365 does not have it.
            If Not cell.HasArray Then entered = cell.Formula2
            entered = MortBare(entered)
            Err.Clear
            If Not cell.HasArray Then
                cell.Formula2 = entered
                If Err.Number = 438 Then Err.Clear: cell.Formula = entered
            ElseIf cell.Address = cell.CurrentArray.Cells(1, 1).Address Then
                ' FormulaArray takes 255 characters at most. A longer one is only calculated again.
                If Len(entered) <= 255 Then
                    cell.CurrentArray.FormulaArray = entered
                Else
                    cell.CurrentArray.Dirty
                    tooLong.Add cell.CurrentArray
                End If
            End If
            If Err.Number <> 0 Then RebindSheet = False
        End If
    Next cell
End Function

' A formula without the add-in's path before its calls. Text in double quotes is left alone.
Public Function MortBare(ByVal entered As String) As String
    Dim pieces As Variant, i As Long, last As Long, first As Long
    pieces = Split(entered, """")
    For i = 0 To UBound(pieces) Step 2
        Do
            last = InStr(1, pieces(i), ADD_IN & "'!", vbTextCompare)
            If last = 0 Then Exit Do
            first = InStrRev(pieces(i), "'", last)
            ' An apostrophe within the path is doubled.
            Do While first > 2
                If Mid$(pieces(i), first - 1, 1) <> "'" Then Exit Do
                first = InStrRev(pieces(i), "'", first - 2)
            Loop
            If first = 0 Then Exit Do
            pieces(i) = Left$(pieces(i), first - 1) & Mid$(pieces(i), last + Len(ADD_IN) + 2)
        Loop
        pieces(i) = Replace(pieces(i), ADD_IN & "!", "", 1, -1, vbTextCompare)
    Next i
    MortBare = Join(pieces, """")
End Function

Private Function LinkToAddIn(ByVal book As Workbook) As String
    Dim links As Variant, link As Variant
    links = book.LinkSources(1)
    If Not IsArray(links) Then Exit Function
    For Each link In links
        If LCase$(Right$(link, Len(ADD_IN))) = ADD_IN Then LinkToAddIn = link
    Next link
End Function

Private Function HasMarker(ByVal book As Workbook) As Boolean
    On Error Resume Next
    HasMarker = (book.Names("{marker}").Name <> "")
End Function
