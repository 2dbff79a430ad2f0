@echo off
rem On Windows, double-click this file to open the app. On macOS, use start-app.command.
title salmon-bridge
echo The app will open in your browser. The first start takes a few minutes, to install it.
echo Keep this window open while you work, and close it to stop the app.
call "%~dp0run.cmd" app %*
set "status=%errorlevel%"
rem The window would otherwise close before its message could be read.
if not %status% == 0 pause
exit /b %status%
