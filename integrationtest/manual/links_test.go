//go:build !short

package manual_test

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"

	"accountserver/integrationtest/harness"
)

var (
	relativeLink = regexp.MustCompile(`\]\(([^)#:]*)(?:#([^)]*))?\)`)
	heading      = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchor  = regexp.MustCompile(`\]\([^)]*\)|[^\pL\pN _-]`)
)

// anchors returns the addresses that Markdown viewers give a page's headings.
func anchors(page []byte) map[string]bool {
	found := map[string]bool{}
	for _, match := range heading.FindAllSubmatch(codeBlock.ReplaceAll(page, nil), -1) {
		first := strings.ReplaceAll(strings.ToLower(string(notInAnchor.ReplaceAll(match[1], nil))), " ", "-")
		anchor := first
		for n := 1; found[anchor]; n++ {
			anchor = fmt.Sprintf("%s-%d", first, n)
		}
		found[anchor] = true
	}
	return found
}

// brokenLinks lists the links of these pages that lead to no file in root, or to no heading in the file.
func brokenLinks(t *testing.T, root fs.FS, pages []string) (broken []string) {
	known := map[string]map[string]bool{}
	for _, page := range pages {
		text, err := fs.ReadFile(root, page)
		harness.Check(t, err)
		for _, link := range relativeLink.FindAllStringSubmatch(codeBlock.ReplaceAllString(string(text), ""), -1) {
			target, anchor := page, link[2]
			if link[1] != "" {
				target = path.Join(path.Dir(page), link[1])
			}
			_, err := fs.Stat(root, target)
			if err == nil && anchor != "" && known[target] == nil {
				var linked []byte
				linked, err = fs.ReadFile(root, target)
				known[target] = anchors(linked)
			}
			if err != nil || anchor != "" && !known[target][anchor] {
				broken = append(broken, page+": "+strings.Trim(link[0], "]()"))
			}
		}
	}
	return broken
}

func TestLinksLeadToFilesAndHeadings(t *testing.T) {
	for _, link := range brokenLinks(t, os.DirFS(harness.Root()), append(pages(t), "CONTRIBUTING.md")) {
		t.Errorf("broken link in %s", link)
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	root := fstest.MapFS{
		"a.md":      {Data: []byte("# Top\n[x](#top) [x](#end) [x](docs/b.md#userget_key-1) [x](docs/b.md#code) [x](c.md) [x](https://example.org/#y)")},
		"docs/b.md": {Data: []byte("## `user/get_key`\n## user/get_key\n```\n# code\n```\n[x](../a.md#top) [x](../../a.md)")},
	}
	harness.Equal(t, "broken links", brokenLinks(t, root, []string{"a.md", "docs/b.md"}),
		[]string{"a.md: #end", "a.md: docs/b.md#code", "a.md: c.md", "docs/b.md: ../../a.md"})
}

// The index in API.md leads to the generated pages.
func TestTheReadmeLinksToEveryPage(t *testing.T) {
	for _, page := range pages(t) {
		if page != "README.md" && path.Dir(page) != "docs/api" && !strings.Contains(read(t, "README.md"), "("+page+")") {
			t.Errorf("README.md does not link to %s", page)
		}
	}
}
