' What the add-in asks of Windows itself.
'
' VBA's own Environ, Open and Kill work in the ANSI code page, which cannot spell every user's name.
Option Explicit

#If Mac Then
#Else
Private Const GENERIC_READ As Long = &H80000000
Private Const FILE_SHARE_READ As Long = 1
Private Const OPEN_EXISTING As Long = 3
Private Const ROOM As Long = 4096

Private Declare PtrSafe Function GetEnvironmentVariableW Lib "kernel32" (ByVal variable As LongPtr, ByVal buffer As LongPtr, ByVal size As Long) As Long
Private Declare PtrSafe Function CreateFileW Lib "kernel32" (ByVal fileName As LongPtr, ByVal rights As Long, ByVal sharing As Long, ByVal security As LongPtr, ByVal creation As Long, ByVal flags As Long, ByVal template As LongPtr) As LongPtr
Private Declare PtrSafe Function ReadFile Lib "kernel32" (ByVal handle As LongPtr, ByVal buffer As String, ByVal size As Long, ByRef sizeRead As Long, ByVal overlapped As LongPtr) As Long
Private Declare PtrSafe Function CloseHandle Lib "kernel32" (ByVal handle As LongPtr) As Long
Private Declare PtrSafe Function DeleteFileW Lib "kernel32" (ByVal fileName As LongPtr) As Long
Private Declare PtrSafe Function GetActiveWindow Lib "user32" () As LongPtr
Private Declare PtrSafe Function GetClassNameA Lib "user32" (ByVal handle As LongPtr, ByVal buffer As String, ByVal size As Long) As Long

Public Function EnvironmentVariable(ByVal variable As String) As String
    Dim buffer As String, size As Long
    buffer = Space$(ROOM)
    size = GetEnvironmentVariableW(StrPtr(variable), StrPtr(buffer), ROOM)
    EnvironmentVariable = Left$(buffer, size)
End Function

' The text of a short ANSI file, followed by spaces, or "" if the file cannot be opened.
Public Function FileText(ByVal fileName As String) As String
    Dim handle As LongPtr, buffer As String, sizeRead As Long, succeeded As Long
    handle = CreateFileW(StrPtr(fileName), GENERIC_READ, FILE_SHARE_READ, 0, OPEN_EXISTING, 0, 0)
    If handle = -1 Then Exit Function
    buffer = Space$(ROOM)
    succeeded = ReadFile(handle, buffer, ROOM, sizeRead, 0)
    If CloseHandle(handle) <> 0 And succeeded <> 0 Then FileText = buffer
End Function

Public Function RemoveFile(ByVal fileName As String) As Boolean
    RemoveFile = (DeleteFileW(StrPtr(fileName)) <> 0)
End Function

' Whether the user is in one of Excel's own dialogs, such as the Function Wizard.
Public Function DialogIsActive() As Boolean
    Dim buffer As String
    buffer = Space$(64)
    If GetClassNameA(GetActiveWindow(), buffer, 64) > 0 Then DialogIsActive = (Left$(buffer, 11) = "bosa_sdm_XL")
End Function
#End If
