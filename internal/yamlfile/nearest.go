package yamlfile

import (
	"slices"
	"strings"
)

// Nearest returns the candidate most like name. There must be at least one.
func Nearest(name string, candidates []string) string {
	name, _, _ = strings.Cut(strings.ToLower(name), ":") // a value may have run into the key
	// Relative to the lengths, or else the shortest key would be nearest to everything.
	score := func(candidate string) int { return 1000 * distance(name, candidate) / (len(name) + len(candidate)) }
	return slices.MinFunc(candidates, func(a, b string) int { return score(a) - score(b) })
}

// distance counts the bytes to insert and delete to turn a into b.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			cost := min(row[j], row[j+1]) + 1
			if a[i] == b[j] {
				cost = diagonal
			}
			diagonal, row[j+1] = row[j+1], cost
		}
	}
	return row[len(b)]
}
