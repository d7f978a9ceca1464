//go:build man

package main

import "accountserver/internal/manpage"

func init() { root.AddCommand(manpage.Command()) }
