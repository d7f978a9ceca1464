// Package servers starts real servers on loopback for the tests of any package.
//
// A server that is not installed fails the test; nothing skips. A test file
// that needs one therefore carries "//go:build !short". Ports, processes,
// proxies and certificates need only Go.
package servers

import (
	"embed"
	"os"
	"testing"
)

// Each script runs one throw-away server in the foreground, also by hand.
//
//go:embed scripts/*.sh
var scripts embed.FS

// Main is the TestMain of a package that uses a shared server. It runs the
// tests, stops the shared servers, removes their folders and exits.
func Main(m *testing.M) {
	os.Exit(Run(m))
}

// Run is Main for a TestMain with more to clean up: it returns the exit code.
func Run(m *testing.M) int {
	defer sharedMariaDB.stop()
	defer sharedSlapd.stop()
	defer sharedStrictSlapd.stop()
	return m.Run()
}

// script returns the text of one of the embedded scripts, for "bash -c".
func script(name string) string {
	text, err := scripts.ReadFile("scripts/" + name)
	if err != nil {
		panic(err)
	}
	return string(text)
}
