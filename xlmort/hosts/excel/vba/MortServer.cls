' Starts Python: through xlwings's DLL on Windows, and through its AppleScript on a Mac.
'
' This is a class because a formula can call any function of a standard module, but none of a
' class. Which program runs is read from the user's own xlmort.conf and from nowhere else.
Option Explicit

#If Mac Then
#ElseIf Win64 Then
Private Const DLL_NAME As String = "xlwings64-{xlwings}.dll"
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings64-{xlwings}.dll" (ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal fileName As LongPtr) As LongPtr
#Else
Private Const DLL_NAME As String = "xlwings32-{xlwings}.dll"
Private Declare PtrSafe Function XLPyDLLActivateAuto Lib "xlwings32-{xlwings}.dll" (ByRef result As Variant, ByVal commandLine As String, ByVal mode As Long) As Long
Private Declare PtrSafe Function LoadLibraryW Lib "kernel32" (ByVal fileName As LongPtr) As LongPtr
#End If

Private serverCommand As String
Private failure As String
Private failedAt As Date

' The DLL keeps one server for each command line, and starts it again if it has ended.
Public Function Connect() As Object
#If Mac Then
    Err.Raise 1000, "xlmort", "Cell functions need Excel for Windows, or LibreOffice Calc."
#Else
    Dim server As Variant, dllPath As String
    ' Without this, every cell of a workbook would wait for its own failed start.
    If failure <> "" And DateDiff("s", failedAt, Now) < 20 Then Err.Raise 1000, "xlmort", failure
    On Error GoTo failed
    If serverCommand = "" Then
        dllPath = Setting("DLL_FOLDER") & "\" & DLL_NAME
        If LoadLibraryW(StrPtr(dllPath)) = 0 Then Err.Raise 1000, "xlmort", "Cannot load " & dllPath & "."
        serverCommand = """" & Setting("INTERPRETER") & """ -I -m xlmort.hosts.excel.serve $(CLSID)"
    End If
    If XLPyDLLActivateAuto(server, serverCommand, 1) <> 0 Then Err.Raise 1000, "xlmort", CStr(server)
    failure = ""
    Set Connect = server
    Exit Function
failed:
    failure = "Run install.cmd again, or xlmort doctor. " & Err.Description
    failedAt = Now
    Err.Raise 1000, "xlmort", failure
#End If
End Function

' The script builds a shell command, so every word of the user's or the workbook's goes as hex.
Public Sub StartOnMac(ByVal words As String)
#If Mac Then
    Dim parts As String
    parts = "false;;;;;;|'" & Setting("INTERPRETER") & "'"
    parts = parts & "|import xlmort.hosts.excel.mac as mac;mac.main('" & AsHex(words) & "')"
    parts = parts & "|book|Excel|" & Environ("HOME") & "/xlmort-start.log"
    AppleScriptTask "xlwings-{xlwings}.applescript", "VbaHandler", parts
#End If
End Sub

Public Function AsHex(ByVal words As String) As String
    Dim i As Long, digits As String
    For i = 1 To Len(words)
        digits = digits & Right$("000" & Hex$(AscW(Mid$(words, i, 1)) And 65535), 4)
    Next i
    AsHex = digits
End Function

' Each line of xlmort.conf is a key and a value, both in double quotes.
Private Function Setting(ByVal wanted As String) As String
    Dim pieces As Variant, i As Long
    pieces = Split(ConfText(), """")
    For i = 1 To UBound(pieces) - 2 Step 4
        If pieces(i) = wanted Then Setting = pieces(i + 2)
    Next i
    If Setting = "" Then Err.Raise 1000, "xlmort", "xlmort is not installed for this user."
End Function

Private Function ConfText() As String
#If Mac Then
    Dim confPath As String, handle As Integer, key As String, value As String
    confPath = Environ("HOME") & "/xlmort.conf"
    If Dir(confPath) = "" Then Exit Function
    handle = FreeFile
    Open confPath For Input As #handle
    Do While Not EOF(handle)
        Input #handle, key, value
        ConfText = ConfText & """" & key & """,""" & value & """"
    Loop
    Close #handle
#Else
    Dim host As New MortWindows
    ConfText = host.FileText(host.EnvironmentVariable("USERPROFILE") & "\.xlmort\xlmort.conf")
#End If
End Function
