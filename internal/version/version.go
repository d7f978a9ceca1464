// Package version holds the version that the build stamped.
package version

// Version is set by the Makefile, from the file VERSION.
var Version = "dev"
