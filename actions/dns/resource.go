package dns

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/reconcile"
	"accountserver/actions/resources"
	"accountserver/backend"
	"accountserver/validators"
)

const (
	defaultTTL = 3600
	maxTTL     = 7 * 24 * 3600
	maxValues  = 50
	// maxSetBytes keeps an answer well within a DNS message.
	maxSetBytes = 16000
)

func (s *Service) name(_ *validators.Validator, owner *backend.Account, given string) (string, error) {
	name, err := validators.DNSName(given)
	if err != nil {
		return "", err
	}
	lineage := s.lineage(name)
	switch {
	case owner != nil && owner.Name != "" && !within(name, s.domainOf(owner)):
		return "", fmt.Errorf("must be %s, or a name under it", s.domainOf(owner))
	case len(lineage) == 0:
		return "", fmt.Errorf("must be under %s", s.options.ZoneName)
	case s.isReserved(lineage[len(lineage)-1]):
		return "", errors.New("is one of the zone's own names, or is under one")
	case strings.Contains("."+name, "."+challengeLabel+"."):
		return "", errors.New("is kept for the challenges of certificates")
	}
	return name, nil
}

func (s *Service) apply(d resources.Draft) {
	settings, field := &d.Resource.Settings, d.Field.At("records")
	isNew := settings.DNS == nil
	if isNew && resources.CountOfType(d.Owner, accountserver.ResourceDNS) > s.options.MaxNames {
		d.Field.Fault("is over the limit: a user may have %d names (dns.max_names_per_user)", s.options.MaxNames)
	}
	var given []accountserver.DNSRecord
	if d.Changes.DNS != nil {
		given = d.Changes.DNS.Records
	}
	if given == nil && !isNew {
		return
	}
	if len(given) == 0 {
		field.Fault("must hold at least one record")
	}
	settings.DNS = &accountserver.Subdomain{}
	seen := map[string]bool{}
	for i, record := range given {
		at := field.Index(i)
		switch record.Type = at.At("type").Take(validators.DNSType(record.Type)); {
		case record.Type == "":
			continue
		case seen[record.Type]:
			at.At("type").Fault("is given twice: put the values of one type in one entry")
			continue
		case record.Type == "CNAME" && len(given) > 1:
			at.At("type").Fault("cannot be CNAME beside another record")
		}
		seen[record.Type] = true
		settings.DNS.Records = append(settings.DNS.Records, checkRecord(at, d.Resource.Name, record))
	}
}

func checkRecord(field actions.Field, name string, given accountserver.DNSRecord) accountserver.DNSRecord {
	record := accountserver.DNSRecord{Type: given.Type, TTL: given.TTL}
	if record.TTL == 0 {
		record.TTL = defaultTTL
	} else if record.TTL < 0 || record.TTL > maxTTL {
		field.At("ttl").Fault("must be between 1 and %d", maxTTL)
	}
	if field = field.At("values"); len(given.Values) == 0 || len(given.Values) > maxValues {
		field.Fault("must hold between 1 and %d values", maxValues)
		return record
	}
	size := 0
	for i, value := range given.Values {
		if value = field.Index(i).Take(validators.DNSValue(record.Type, value)); value != "" && !slices.Contains(record.Values, value) {
			record.Values = append(record.Values, value)
			size += len(value)
		}
	}
	switch {
	case size > maxSetBytes:
		field.Fault("must be at most %d bytes in all", maxSetBytes)
	case record.Type == "CNAME" && len(record.Values) > 1:
		field.Fault("must hold one name for a CNAME")
	case record.Type == "CNAME" && slices.Contains(record.Values, name):
		field.Fault("must not be the record's own name")
	case record.Type == "MX" && len(record.Values) > 1 && slices.Contains(record.Values, "0 ."):
		field.Fault(`cannot hold "0 .", which refuses all mail, beside a host`)
	}
	return record
}

func show(ctx context.Context, tables backend.Tables, r *accountserver.Resource) error {
	if r.DNS == nil {
		return nil
	}
	known, err := loadNames(ctx, tables, []string{r.Name})
	row := known[r.Name]
	sync := reconcile.Status(digest(recordSets(r.Name, r.Status, r.DNS)), row.Digest, row.LastError)
	r.DNS = &accountserver.Subdomain{Records: r.DNS.Records, Sync: sync, Warnings: warnings(r.DNS.Records)}
	return err
}

// zoneFileText matches the quotes and escapes with which providers show a TXT value.
var zoneFileText = regexp.MustCompile(`^\s*\(?\s*".*"\s*\)?\s*$|" +"|\\;`)

func warnings(records []accountserver.DNSRecord) (found []string) {
	for i, record := range records {
		for j, value := range record.Values {
			if record.Type == "TXT" && zoneFileText.MatchString(value) {
				found = append(found, fmt.Sprintf("records[%d].values[%d] looks as if it were copied from a zone file. Its quotes and backslashes "+
					"are served too, which breaks SPF and DKIM: send the text without them, in one piece", i, j))
			}
		}
	}
	return found
}
