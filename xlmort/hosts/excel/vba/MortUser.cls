' Everything that a button shows to the user or asks of them. An empty answer means Cancel.
Option Explicit

Public Function AskText(ByVal prompt As String, ByVal suggestion As String) As String
    AskText = Trim$(InputBox(prompt, "xlmort", suggestion))
End Function

' Several files are answered with tabs between them.
Public Function AskFiles(ByVal prompt As String) As String
    Dim chosen As Variant
#If Mac Then
    chosen = Application.GetOpenFilename()
#Else
    chosen = Application.GetOpenFilename("Data files,*.csv;*.txt;*.gz;*.xlsx;*.xls;*.xml,All files,*.*", 1, prompt, , True)
#End If
    If IsArray(chosen) Then
        AskFiles = Join(chosen, vbTab)
    ElseIf VarType(chosen) = vbString Then
        AskFiles = chosen
    End If
End Function

Public Function AskToGoOn(ByVal prompt As String) As String
    If MsgBox(prompt, vbOKCancel + vbQuestion, "xlmort") = vbOK Then AskToGoOn = "yes"
End Function

' The dialog offers files with the ending of the suggested name.
Public Function AskNewFile(ByVal prompt As String, ByVal suggestion As String) As String
    Dim chosen As Variant, ending As String
    If suggestion = "" Then suggestion = "xlmort.xlsx"
    ending = Mid$(suggestion, InStrRev(suggestion, ".") + 1)
#If Mac Then
    chosen = Application.GetSaveAsFilename(suggestion)
#Else
    chosen = Application.GetSaveAsFilename(suggestion, ending & " files,*." & ending, 1, prompt)
#End If
    If VarType(chosen) = vbString Then AskNewFile = chosen
End Function

' A message box shows about a thousand characters, so a longer message takes several.
Public Sub Tell(ByVal message As String, ByVal failed As Boolean)
    Dim start As Long
    For start = 1 To Len(message) Step 1000
        MsgBox Mid$(message, start, 1000), IIf(failed, vbExclamation, vbInformation), "xlmort"
    Next start
End Sub

Public Sub ShowProgress(ByVal progress As String)
    Application.StatusBar = "xlmort: " & progress & ". To stop, press Mortality > Cancel job."
    DoEvents
End Sub

Public Sub OpenBook(ByVal fullName As String)
    Workbooks.Open fullName
End Sub

' A copy of the workbook as it stands, from which Python makes backups and values-only copies.
Public Function Snapshot(ByVal book As Workbook) As String
    Dim target As String, suffix As String
    suffix = ".xlsx"
    If InStrRev(book.Name, ".") > 0 Then suffix = Mid$(book.Name, InStrRev(book.Name, "."))
#If Mac Then
    target = Environ("HOME") & "/"
#Else
    Dim host As New MortWindows
    target = host.EnvironmentVariable("TEMP") & "\"
#End If
    target = target & "xlmort-snapshot-" & CLng(Timer * 100) & suffix
    book.SaveCopyAs target
    Snapshot = target
End Function

' Python deletes the snapshot when it has replied. This is for when it could not.
Public Sub Discard(ByVal snapshotPath As String)
    Dim removed As Boolean
    If snapshotPath = "" Then Exit Sub
    On Error Resume Next
#If Mac Then
    Kill snapshotPath
#Else
    Dim host As New MortWindows
    removed = host.RemoveFile(snapshotPath)
#End If
End Sub
