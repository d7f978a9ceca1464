package apidoc

import (
	"regexp"
	"strings"
)

// escape makes plain text safe in a paragraph or a table's cell.
var escape = strings.NewReplacer("|", `\|`, "*", `\*`, "<", "&lt;", "\n", " ").Replace

// anchor drops from a heading what Markdown viewers drop from its address.
var anchor = strings.NewReplacer("/", "", ".", "", " ", "-").Replace

func link(text, page, heading string) string {
	return "[" + text + "](" + page + "#" + strings.ToLower(anchor(heading)) + ")"
}

var linkPattern = regexp.MustCompile(`\[([^\]]*)\]\([^)]*\)`)

// withoutLinks leaves the text of each link, for a reader who does not have the manual.
func withoutLinks(markdown string) string { return linkPattern.ReplaceAllString(markdown, "$1") }
