' Between a cell and Python: unpacking arguments, and turning marks into real error values.
Option Explicit
Option Private Module

' Python knows these two error numbers, and says what was wrong with the reference.
Private Const TOO_LARGE As Long = 2099
Private Const MANY_AREAS As Long = 2098

' How many calls the cells have made, by which MortOpen tells that a formula is bound.
Public MortCallCount As Double

Public Function MortArg(Optional given As Variant) As Variant
    Dim values As Variant
    If IsMissing(given) Then Exit Function
    If TypeName(given) <> "Range" Then
        MortArg = given
    ElseIf given.Areas.Count > 1 Then
        MortArg = CVErr(MANY_AREAS)
    ElseIf given.Rows.Count >= given.Worksheet.Rows.Count Then
        MortArg = CVErr(TOO_LARGE)
    ElseIf CDbl(given.Rows.Count) * given.Columns.Count > 2000000 Then
        MortArg = CVErr(TOO_LARGE)
    Else
        values = given.Value2
        If AwaitsCalculation(given, values) Then MortArg = CVErr(2042) Else MortArg = values
    End If
End Function

' Excel may call before a formula that we depend on is calculated, and then calls again. Until then
' that formula reads as empty, which no calculated formula does.
Private Function AwaitsCalculation(ByVal given As Range, ByRef values As Variant) As Boolean
    Dim formulas As Variant, i As Long, j As Long
    If Not IsArray(values) Then
        If IsEmpty(values) Then AwaitsCalculation = given.HasFormula
        Exit Function
    End If
    ' It is Null where only some of the cells have formulas.
    If Not IsNull(given.HasFormula) Then
        If Not given.HasFormula Then Exit Function
    End If
    For j = 1 To UBound(values, 2)
        For i = 1 To UBound(values, 1)
            If IsEmpty(values(i, j)) Then
                If IsEmpty(formulas) Then formulas = given.Formula
                AwaitsCalculation = (Left$(formulas(i, j), 1) = "=")
                If AwaitsCalculation Then Exit Function
            End If
        Next i
    Next j
End Function

' The address of the calling cell, "preview" while the Function Wizard is trying it, or "" in a macro.
'
' A preview is still calculated if it is quick, and is otherwise an error. So a cell that is taken
' for a preview by mistake never shows a wrong number.
Public Function MortCaller() As String
#If Mac Then
#Else
    Dim host As New MortWindows
    On Error GoTo unknown
    MortCaller = Application.Caller.Address(True, True, xlA1, True)
    If Not host.DialogIsActive() Then Exit Function
    If Not Application.Intersect(Application.Caller, ActiveCell) Is Nothing Then MortCaller = "preview"
unknown:
#End If
End Function

Public Function MortCall(ByVal functionName As String, ByVal arguments As Variant) As Variant
    MortCallCount = MortCallCount + 1
    If CallerCountsFrom1904() Then
        MortCall = Array(CVErr(2015), functionName & ": {from_1904}")
        Exit Function
    End If
    On Error GoTo failed
    MortCall = WithErrors(MortPy().CallUDF("xlmort.hosts.excel.udfs", functionName, arguments))
    Exit Function
failed:
    ' With more than 255 characters, Excel would show the error and not the reason.
    MortCall = Array(CVErr(2015), Left$(functionName & ": xlmort is not running. " & Err.Description, 255))
End Function

' Python cannot tell a date from any other number. Called from a macro, there is no workbook to ask.
Private Function CallerCountsFrom1904() As Boolean
    On Error Resume Next
    CallerCountsFrom1904 = Application.Caller.Worksheet.Parent.Date1904
End Function

' xlwings flattens a single cell to a scalar, and a single row to one dimension.
Private Function WithErrors(ByVal result As Variant) As Variant
    Dim i As Long, j As Long
    If Not IsArray(result) Then
        If IsMark(result) Then result = Unmarked(result)
    ElseIf IsTwoDimensional(result) Then
        For j = LBound(result, 2) To UBound(result, 2)
            For i = LBound(result, 1) To UBound(result, 1)
                If IsMark(result(i, j)) Then result(i, j) = Unmarked(result(i, j))
            Next i
        Next j
    Else
        For i = LBound(result) To UBound(result)
            If IsMark(result(i)) Then result(i) = Unmarked(result(i))
        Next i
    End If
    WithErrors = result
End Function

' An error crosses as character 1 and its number, so that a label such as "#N/A" stays text.
Private Function IsMark(ByRef item As Variant) As Boolean
    If VarType(item) = vbString Then IsMark = (Left$(item, 1) = Chr$(1) And Len(item) = 5)
End Function

Private Function Unmarked(ByVal mark As String) As Variant
    Unmarked = CVErr(Val(Mid$(mark, 2)))
End Function

Private Function IsTwoDimensional(ByRef items As Variant) As Boolean
    On Error GoTo flat
    IsTwoDimensional = (UBound(items, 2) >= LBound(items, 2))
flat:
End Function
