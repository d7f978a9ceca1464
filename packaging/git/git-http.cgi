#!/bin/sh
# fcgiwrap starts a program with no arguments, so this gives them.
exec /usr/bin/accountctl git http-backend --root /srv/git
