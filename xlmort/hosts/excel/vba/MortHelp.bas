' Giving the Function Wizard its help, and remembering what Excel refused.
Option Explicit
Option Private Module

Private Const MOST_ATTEMPTS As Long = 3

Private attempts As Long
Private refused As String
Private refusal As String

' The help can be set only while a workbook is showing, so this is tried as each is activated.
Public Sub MortOfferHelp()
    If attempts >= MOST_ATTEMPTS Or (attempts > 0 And refused = "") Then Exit Sub
    attempts = attempts + 1
    refused = ""
    MortDescribe
    ThisWorkbook.Saved = True
End Sub

Public Sub MortHelpRefused(ByVal functionName As String, ByVal reason As String)
    refused = refused & IIf(refused = "", "", ", ") & functionName
    refusal = reason
End Sub

' A line for Diagnostics, or "" if every function has its help.
Public Function MortHelpProblem() As String
    If refused = "" Then Exit Function
    MortHelpProblem = vbLf & "PROBLEM  Excel refused the Function Wizard's help (" & refusal & "). Use Mortality > Help for " & Left$(refused, 200) & IIf(Len(refused) > 200, " ...", ".")
End Function
