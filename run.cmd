@echo off
rem Set up whatever is missing, then run salmon-bridge: .\run forecast queets, or .\run test
setlocal
set "check=import sys; sys.exit(sys.version_info < (3, 11))"
set "python=py -3"
%python% -c "%check%" 2>nul
if not %errorlevel% == 0 set "python=python"
%python% -c "%check%" 2>nul
if not %errorlevel% == 0 (
  echo run: Python 3.11 or later is needed, and was not found. 1>&2
  echo Get it from https://www.python.org/downloads/ or the Microsoft Store. 1>&2
  exit /b 2
)
%python% "%~dp0scripts\run.py" %*
exit /b %errorlevel%
