// Package bytesize reads sizes such as 500M and 1.5G.
package bytesize

import (
	"math/big"
	"regexp"
	"strings"
)

var form = regexp.MustCompile(`(?i)^(\d{1,20}(?:\.\d{1,6})?) ?(?:(b)|([kmgt])(?:i?b)?)?$`)

// Parse reads a size as Dovecot does: G, GB and GiB are all powers of 1,024, and
// "unlimited" is 0. unit is how many bytes a bare number counts.
func Parse(size string, unit int64) (bytes int64, ok bool) {
	if strings.EqualFold(size, "unlimited") {
		return 0, true
	}
	parts := form.FindStringSubmatch(size)
	if parts == nil {
		return 0, false
	}
	if letter := strings.ToLower(parts[2] + parts[3]); letter != "" {
		unit = 1 << (10 * strings.Index("bkmgt", letter))
	}
	// The form above admits only what this reads.
	amount, _ := new(big.Rat).SetString(parts[1])
	amount.Mul(amount, big.NewRat(unit, 1))
	whole := new(big.Int).Quo(amount.Num(), amount.Denom())
	return whole.Int64(), whole.IsInt64()
}
