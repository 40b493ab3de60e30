' One press of a ribbon button: its questions, the call to Python, and waiting for a long job.
Option Explicit

Private Const PANEL As String = "xlmort.hosts.excel.ribbon"

Private user As MortUser
Private answers As String
Private declined As Boolean

Private Sub Class_Initialize()
    Set user = New MortUser
End Sub

' On a Mac, Python starts only once every question has been answered.
Public Sub Ask(ByVal kind As String, ByVal prompt As String, ByVal choices As String)
    If declined Then Exit Sub
    If kind = "choice" Then
        answers = answers & Answered("text", prompt & " Type one of: " & choices, Split(choices, ",")(0)) & vbLf
    Else
        answers = answers & Answered(kind, prompt, choices) & vbLf
    End If
End Sub

' On Windows, Python chooses each question from the workbook and from the answers so far.
Public Sub Converse(ByVal buttonName As String, ByVal needs As String)
    Dim book As Workbook, reply As Variant, answer As String
    On Error GoTo failed
    If needs <> "none" Then
        Set book = ActiveWorkbook
        CheckBook book
    End If
    reply = CallPanel("ask", Array(buttonName, BlockedSheets(book), DefinedNames(book)), book)
    Do While reply(0) = "asking"
        answer = Answered(CStr(reply(3)), CStr(reply(1)), CStr(reply(4)))
        If declined Then Exit Sub
        ' The next question may show a preview, for which a whole file is read.
        Application.StatusBar = "xlmort: Reading..."
        reply = CallPanel("answer", Array(answer), book)
        Application.StatusBar = False
    Loop
    answers = "dialogue"
    declined = (reply(0) <> "ready")
    If declined Then user.Tell CStr(reply(1)), True
    Exit Sub
failed:
    declined = True
    Application.StatusBar = False
    user.Tell Err.Description, True
End Sub

Private Function Answered(ByVal kind As String, ByVal prompt As String, ByVal suggestion As String) As String
    Dim answer As String
    Select Case kind
        Case "open": answer = user.AskFiles(prompt)
        Case "save": answer = user.AskNewFile(prompt, suggestion)
        Case "confirm": answer = user.AskToGoOn(prompt)
        Case Else: answer = user.AskText(prompt, suggestion)
    End Select
    declined = (answer = "")
    Answered = answer
End Function

' needs is "none", "read", "copy" or "change", for what the button does with the workbook.
Public Sub Press(ByVal buttonName As String, ByVal needs As String)
    Dim book As Workbook, snapshotPath As String, reply As Variant, formulas As New MortFormulas
    If declined Then Exit Sub
    On Error GoTo failed
    If needs <> "none" Then
        Set book = ActiveWorkbook
        CheckBook book
        If needs = "copy" Then Application.Calculate
        If needs <> "read" Then snapshotPath = user.Snapshot(book)
    End If
#If Mac Then
    Dim server As New MortServer, bookName As String
    If Not book Is Nothing Then bookName = book.Name
    server.StartOnMac Join(Array(buttonName, bookName, snapshotPath, BlockedSheets(book), answers), vbCr)
#Else
    Application.StatusBar = "xlmort: Working..."
    reply = CallPanel("press", Array(buttonName, answers, snapshotPath, BlockedSheets(book), DefinedNames(book)), book)
    Do While reply(0) = "running"
        user.ShowProgress CStr(reply(1))
        reply = CallPanel("wait", Array(""), Nothing)
        If reply(0) <> "running" Then reply = CallPanel("poll", Array(snapshotPath, BlockedSheets(book), DefinedNames(book)), book)
    Loop
    Application.StatusBar = False
    If reply(0) = "done" And needs = "change" And UBound(reply) > 2 Then formulas.EnterAll book, CStr(reply(3))
    If reply(0) = "done" And buttonName = "recalculate" Then MortRebind book
    If reply(0) = "done" And needs = "change" Then Application.Calculate
    If reply(2) <> "" Then user.OpenBook CStr(reply(2))
    If buttonName = "diagnostics" Then reply(1) = reply(1) & MortHelpProblem()
    user.Tell CStr(reply(1)), reply(0) = "failed"
#End If
    Exit Sub
failed:
    Dim reason As String
    reason = Err.Description
    Application.StatusBar = False
    ' The workbook may have been closed under a job that is still running.
    If Not IsEmpty(reply) Then CancelJob
    user.Discard snapshotPath
    user.Tell reason, True
End Sub

Public Sub CancelJob()
    On Error Resume Next
#If Mac Then
    Dim server As New MortServer
    server.StartOnMac "cancel"
#Else
    MortPy().CallUDF PANEL, "cancel", Array("")
#End If
End Sub

Private Function CallPanel(ByVal action As String, ByVal arguments As Variant, ByVal book As Workbook) As Variant
    Dim quiet As New MortQuiet, reason As String
    If book Is Nothing Then
        CallPanel = MortPy().CallUDF(PANEL, action, arguments)
        Exit Function
    End If
    On Error GoTo failed
    quiet.Begin
    CallPanel = MortPy().CallUDF(PANEL, action, arguments, book)
    quiet.Restore
    Exit Function
failed:
    reason = Err.Description
    quiet.Restore
    Err.Raise 1000, "xlmort", reason
End Function

Private Sub CheckBook(ByVal book As Workbook)
    Dim sheet As Object
    If book Is Nothing Then Err.Raise 1000, "xlmort", "Open a workbook first, and enable editing."
    If book.Date1904 Then Err.Raise 1000, "xlmort", book.Name & ": {from_1904}"
    For Each sheet In book.Sheets
        If LCase$(Right$(sheet.Name, 3)) = ".py" Then
            Err.Raise 1000, "xlmort", "xlwings takes the sheet " & sheet.Name & " for program code. Rename it."
        End If
    Next sheet
End Sub

' Each name and what it refers to, a line each. Python would need three calls by COM for every one.
Private Function DefinedNames(ByVal book As Workbook) As String
    Dim entries() As String, defined As Object, i As Long
    If book Is Nothing Then Exit Function
    ReDim entries(0 To book.Names.Count)
    For Each defined In book.Names
        entries(i) = DefinedName(defined)
        i = i + 1
    Next defined
    DefinedNames = Join(entries, vbLf)
End Function

' Old workbooks can hold damaged names, which cannot even be read.
Private Function DefinedName(ByVal defined As Object) As String
    On Error Resume Next
    DefinedName = defined.Name & vbTab & Replace(defined.RefersTo, vbLf, " ")
End Function

' The sheets that must not be written to. Under a filter, Excel puts a block of values in the wrong
' rows. A sheet's name cannot hold a slash.
Private Function BlockedSheets(ByVal book As Workbook) As String
    Dim sheet As Worksheet
    BlockedSheets = "/"
    If book Is Nothing Then Exit Function
    For Each sheet In book.Worksheets
        If sheet.ProtectContents Or IsFiltered(sheet) Then BlockedSheets = BlockedSheets & sheet.Name & "/"
    Next sheet
End Function

Private Function IsFiltered(ByVal sheet As Worksheet) As Boolean
    Dim listed As ListObject
    IsFiltered = sheet.FilterMode
    For Each listed In sheet.ListObjects
        If listed.ShowAutoFilter Then IsFiltered = IsFiltered Or listed.AutoFilter.FilterMode
    Next listed
End Function
