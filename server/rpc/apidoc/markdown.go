package apidoc

import "strings"

// escape makes plain text safe in a paragraph or a table's cell.
var escape = strings.NewReplacer("|", `\|`, "*", `\*`, "<", "&lt;", "\n", " ").Replace

// anchor drops from a heading what Markdown viewers drop from its address.
var anchor = strings.NewReplacer("/", "", ".", "", " ", "-").Replace

func link(text, heading string) string {
	return "[" + text + "](#" + strings.ToLower(anchor(heading)) + ")"
}
