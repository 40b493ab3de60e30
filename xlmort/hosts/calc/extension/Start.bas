' On Linux, this offers the extension's services to LibreOffice, but only if its Python can start.
'
' LibreOffice embeds the system's Python, which takes its library from the first python3 on the
' path. If that belongs to a virtual environment or to conda, the uno module is missing. LibreOffice
' then fails to open a document, or ends, as soon as it looks at any service written in Python.
Option Explicit

' Runs when LibreOffice starts. Whatever goes wrong here must not disturb it.
Sub Register()
    Dim source As New com.sun.star.beans.NamedValue, packages As Object
    On Error GoTo finished
    If IsRegistered() Or ForeignPython() <> "" Then Exit Sub
    packages = GetDefaultContext().getByName("/singletons/com.sun.star.deployment.PackageInformationProvider")
    source.Name = "uri"
    source.Value = packages.getPackageLocation("{identifier}") & "/xlmort.components"
    GetProcessServiceManager().insert(CreateUnoValue("[]com.sun.star.beans.NamedValue", Array(source)))
finished:
End Sub

' An item of the Mortality menu.
Sub Press(buttonName As String)
    Register
    If IsRegistered() Then
        CreateUnoService("org.xlmort.Buttons").trigger(buttonName)
    Else
        MsgBox "xlmort is switched off, because LibreOffice was started with " & ForeignPython() & " on its path, and cannot use that Python. Close LibreOffice, and start it from the desktop.", 48, "xlmort"
    End If
End Sub

Function IsRegistered() As Boolean
    IsRegistered = GetProcessServiceManager().createContentEnumeration("org.xlmort.Mort").hasMoreElements()
End Function

' The python3 that would mislead LibreOffice, or "" if there is none.
Function ForeignPython() As String
    Dim folder As Variant, program As String
    ForeignPython = ""
    ' A LibreOffice that brings its own Python does not look at the path.
    program = GetDefaultContext().getByName("/singletons/com.sun.star.util.theMacroExpander").expandMacros("$BRAND_BASE_DIR/program")
    If FileExists(program & "/python.bin") Then Exit Function
    For Each folder In Split(Environ("PATH"), ":")
        If FileExists(folder & "/python3") Then
            If folder <> "/usr/bin" And folder <> "/bin" And Misleads(folder) Then ForeignPython = folder & "/python3"
            Exit Function
        End If
    Next folder
End Function

Function Misleads(folder As Variant) As Boolean
    Dim minor As Integer, landmark As String, size As Long
    Misleads = FileExists(folder & "/pyvenv.cfg") Or FileExists(folder & "/../pyvenv.cfg")
    If Misleads Then Exit Function
    ' Python looks beside the program for a library of its own version, and ignores any other.
    For minor = 30 To 6 Step -1
        landmark = "/lib/python3." & minor & "/os.py"
        If FileExists(folder & "/.." & landmark) Then
            Misleads = FileExists("/usr" & landmark)
            Exit Function
        End If
    Next minor
    ' A short script, such as pyenv's, is harmless. A link to another Python cannot be followed here.
    size = FileLen(folder & "/python3")
    Misleads = size > 4096 And size <> FileLen("/usr/bin/python3")
End Function
