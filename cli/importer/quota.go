package importer

import (
	"strings"

	"accountserver/internal/bytesize"
)

// setQuota reads a size as Dovecot does. unit is what a bare number counts.
func (r *Row) setQuota(size string, unit int64) {
	if bytes, ok := bytesize.Parse(size, unit); ok {
		r.quota = &bytes
		return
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
