#!/usr/bin/env bash
# On macOS, double-click this file to open the app. On Windows, use start-app.cmd.
echo "The app will open in your browser. The first start takes a few minutes, to install it."
echo "Keep this window open while you work, and close it to stop the app."
bash "$(dirname "${BASH_SOURCE[0]}")/run" app "$@"
status=$?
if [ $status -ne 0 ] && [ -t 0 ]; then
  read -r -p "Press Return to close this window."
fi
exit $status
