' Keeps Excel from calculating, drawing and running other macros while many cells are changed.
'
' A cell that called Python while Python was writing would find it busy.
Option Explicit

Private begun As Boolean
Private calculationMode As Long
Private wasDrawing As Boolean
Private hadEvents As Boolean

Public Sub Begin()
    ' Esc then raises an error, which the caller handles, and does not end the macro unrestored.
    Application.EnableCancelKey = xlErrorHandler
    calculationMode = Application.Calculation
    wasDrawing = Application.ScreenUpdating
    hadEvents = Application.EnableEvents
    begun = True
    Application.ScreenUpdating = False
    Application.EnableEvents = False
    Application.Calculation = xlCalculationManual
End Sub

' Puts back what the user had. One setting that fails must not keep the others from it.
Public Sub Restore()
    If Not begun Then Exit Sub
    begun = False
    On Error Resume Next
    Application.EnableEvents = hadEvents
    Application.Calculation = calculationMode
    Application.ScreenUpdating = wasDrawing
End Sub
