package importer

import (
	"math/big"
	"regexp"
	"strings"
)

var sizeForm = regexp.MustCompile(`(?i)^(\d{1,20}(?:\.\d{1,6})?) ?(?:(b)|([kmgt])(?:i?b)?)?$`)

// setQuota reads a size as Dovecot does, in powers of 1,024. unit is what a bare number counts.
func (r *Row) setQuota(size string, unit int64) {
	if strings.EqualFold(size, "unlimited") {
		size = "0"
	}
	if parts := sizeForm.FindStringSubmatch(size); parts != nil {
		if letter := strings.ToLower(parts[2] + parts[3]); letter != "" {
			unit = 1 << (10 * strings.Index("bkmgt", letter))
		}
		// The form above admits only what this reads.
		amount, _ := new(big.Rat).SetString(parts[1])
		amount.Mul(amount, big.NewRat(unit, 1))
		if bytes := new(big.Int).Quo(amount.Num(), amount.Denom()); bytes.IsInt64() {
			r.quota = new(bytes.Int64())
			return
		}
	}
	r.leaveOut("quota", "the quota is not a size such as 500M or 1.5G")
}

// setQuotaRule reads the limits of a rule of Dovecot's, such as messages=5000:storage=1G.
func (r *Row) setQuotaRule(limits string) {
	for limit := range strings.SplitSeq(limits, ":") {
		switch name, size, _ := strings.Cut(limit, "="); strings.ToLower(name) {
		case "storage":
			r.setQuota(size, 1<<10)
		case "bytes":
			r.setQuota(size, 1)
		}
	}
}
