package powerdns

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	pdns "github.com/joeig/go-powerdns/v3"
)

// serialField is the place of the serial among the fields of an SOA record.
const serialField = 2

// apex is a zone's settings and its SOA record.
type apex struct {
	pdns.Zone
	soa    pdns.RRset
	fields []string
}

func (z *Zone) noteSettings(zone *pdns.Zone) {
	rule := strings.ToUpper(pdns.StringValue(zone.SOAEditAPI))
	z.raisesSerial.Store((rule == "DEFAULT" || rule == "INCREASE") && pdns.StringValue(zone.SOAEdit) == "")
	z.primary.Store(zone.Kind != nil && *zone.Kind == pdns.MasterZoneKind)
}

// patchAndNotify writes changes so that secondaries learn of them.
func (z *Zone) patchAndNotify(ctx context.Context, changes []pdns.RRset) (err error) {
	if z.raisesSerial.Load() {
		err = z.client.Records.Patch(ctx, z.name, &pdns.RRsets{Sets: changes})
	} else {
		err = z.patchAndRaiseSerial(ctx, changes)
	}
	if err == nil && z.primary.Load() {
		// This only hurries: PowerDNS also notifies when it next looks at the serial.
		_, _ = z.client.Zones.Notify(ctx, z.name)
	}
	return err
}

// patchAndRaiseSerial makes the serial that secondaries see rise. PowerDNS does that
// only if the zone has SOA-EDIT-API, which zones made by pdnsutil lack, and not with
// every value of that or of SOA-EDIT.
func (z *Zone) patchAndRaiseSerial(ctx context.Context, changes []pdns.RRset) error {
	before, err := z.readApex(ctx)
	if err != nil {
		return err
	}
	if pdns.StringValue(before.SOAEditAPI) == "" {
		changes = append(changes, before.withSerial(pdns.Uint32Value(before.Serial)+1))
	}
	if err := z.client.Records.Patch(ctx, z.name, &pdns.RRsets{Sets: changes}); err != nil {
		return err
	}
	after, err := z.readApex(ctx)
	if err != nil {
		return err
	}
	// Serials wrap around (RFC 1982).
	if int32(after.served()-before.served()) > 0 {
		return nil
	}
	// A serial that is the time can rise only in the next second.
	select {
	case <-time.After(time.Second):
	case <-ctx.Done():
		return ctx.Err()
	}
	return z.client.Records.Patch(ctx, z.name, &pdns.RRsets{Sets: []pdns.RRset{after.withSerial(before.served() + 1)}})
}

// served is the serial after SOA-EDIT.
func (a *apex) served() uint32 {
	if a.EditedSerial != nil {
		return *a.EditedSerial
	}
	return pdns.Uint32Value(a.Serial)
}

func (a *apex) withSerial(serial uint32) pdns.RRset {
	a.fields[serialField] = strconv.FormatUint(uint64(serial), 10)
	return pdns.RRset{
		Name: a.soa.Name, Type: a.soa.Type, TTL: a.soa.TTL, ChangeType: new(pdns.ChangeTypeReplace),
		Records: []pdns.Record{{Content: new(strings.Join(a.fields, " ")), Disabled: new(false)}},
	}
}

// readApex makes its own request, since the library gives a zone's settings only
// together with all its records.
func (z *Zone) readApex(ctx context.Context) (*apex, error) {
	query := url.Values{"rrset_name": {z.name + "."}, "rrset_type": {"SOA"}}
	address := strings.TrimSuffix(z.url, "/") + "/api/v1/servers/localhost/zones/" + z.name + ".?" + query.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("X-API-Key", z.apiKey)
	reply, err := z.transport.Do(request)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		return nil, &pdns.Error{StatusCode: reply.StatusCode, Status: reply.Status, Message: reply.Status}
	}
	found := &apex{}
	if err := json.NewDecoder(reply.Body).Decode(&found.Zone); err != nil {
		return nil, err
	}
	for _, set := range found.RRsets {
		if set.Type != nil && *set.Type == pdns.RRTypeSOA && plain(set.Name) == z.name && len(set.Records) > 0 {
			found.soa, found.fields = set, strings.Fields(pdns.StringValue(set.Records[0].Content))
		}
	}
	if len(found.fields) <= serialField {
		return nil, errNoSOA
	}
	return found, nil
}

var errNoSOA = errors.New("the zone in PowerDNS has no SOA record")
