@echo off
rem Double-click this to install xlmort and its Excel add-in for the current user.
setlocal
title Installing xlmort
pushd "%~dp0"
if not exist run.py goto not_unpacked

rem It takes the first Python that is 3.11 or later, x64, and not from the Microsoft Store.
rem The newest Python of all may be too new for numba, so the known versions come first.
set python=
for %%v in (3.14 3.13 3.12 3.11 3) do call :consider py -%%v
call :consider python
for %%v in (314 313 312 311) do call :consider "%LOCALAPPDATA%\Programs\Python\Python%%v\python.exe"
if not defined python goto no_python

echo Close Excel if it is open. Installing takes a few minutes.
%python% run.py install
if not "%errorlevel%"=="0" goto failed
%python% run.py doctor
if not "%errorlevel%"=="0" goto problem
echo.
echo xlmort is installed. Keep this folder where it is, because Excel runs xlmort from it.
set status=0
goto finish

:consider
if defined python goto :eof
%* -c "import sys, sysconfig; sys.exit(sys.version_info[1] not in range(11, 99) or sysconfig.get_platform() != 'win-amd64' or 'WindowsApps' in sys.base_prefix)" >nul 2>nul
if "%errorlevel%"=="0" set python=%*
goto :eof

:not_unpacked
echo The rest of xlmort is not beside this file. Right-click the zip file, choose Extract All,
echo and double-click install.cmd in the new folder.
goto stop

:no_python
echo xlmort needs Python 3.11 or later for x64, and none was found. Python from the Microsoft Store
echo cannot be used. Get "Windows installer (64-bit)" from https://www.python.org/downloads/windows/
echo and run it with its defaults. Then double-click install.cmd again. Nothing was changed.
goto stop

:failed
echo.
echo xlmort was not installed. The message above says why, and what to do.
goto stop

:problem
echo.
echo xlmort was installed, but is not ready. Each PROBLEM line above says what to do.

:stop
set status=1

:finish
popd
pause
exit /b %status%
