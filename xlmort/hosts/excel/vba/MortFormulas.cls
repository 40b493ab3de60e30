' Enters the formulas that a button has written, once Python is free to calculate them.
Option Explicit

' Each line is a sheet, its cells and a formula, with tabs between them.
Public Sub EnterAll(ByVal book As Workbook, ByVal listed As String)
    Dim quiet As New MortQuiet, entry As Variant, parts As Variant, reason As String
    If listed = "" Then Exit Sub
    On Error GoTo failed
    quiet.Begin
    For Each entry In Split(listed, vbLf)
        parts = Split(entry, vbTab)
        Enter book.Worksheets(CStr(parts(0))).Range(CStr(parts(1))), CStr(parts(2))
    Next entry
    quiet.Restore
    Exit Sub
failed:
    reason = Err.Description
    quiet.Restore
    Err.Raise 1000, "xlmort", "Excel would not take a formula, so what was added is not complete. Delete it, or go back to the backup. " & reason
End Sub

' The cells are an Object so that this compiles in Excel before 365, which has no Formula2.
Private Sub Enter(ByVal target As Object, ByVal entered As String)
    Dim first As Object
    Set first = target.Cells(1, 1)
    If Spills(first) Then
        first.Formula2 = entered
    ElseIf target.Count > 1 Then
        target.FormulaArray = entered
    Else
        first.Formula = entered
    End If
End Sub

Private Function Spills(ByVal cell As Object) As Boolean
    Dim held As String
    On Error Resume Next
    held = cell.Formula2
    Spills = (Err.Number = 0)
    Err.Clear
End Function
