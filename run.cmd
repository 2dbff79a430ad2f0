@echo off
rem Set up whatever is missing, then run salmon-bridge: .\run forecast queets, or .\run test
setlocal
set "python=py -3"
%python% -c "import sys; sys.exit(sys.version_info < (3, 11))" 2>nul || set "python=python"
%python% -c "import sys; sys.exit(sys.version_info < (3, 11))" 2>nul || (
  echo run: Python 3.11 or later is needed, and was not found. 1>&2
  exit /b 2
)
%python% "%~dp0scripts\run.py" %*
exit /b %errorlevel%
