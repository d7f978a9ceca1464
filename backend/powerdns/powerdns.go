// Package powerdns keeps a zone in PowerDNS, through its HTTP API.
package powerdns

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	pdns "github.com/joeig/go-powerdns/v3"
	"golang.org/x/sync/semaphore"

	"accountserver/actions/dns"
)

const (
	requestTimeout   = 30 * time.Second
	maxSearchResults = 10000
)

// Zone implements dns.Zone.
type Zone struct {
	name   string
	client *pdns.Client
	// url, apiKey and transport make the one request that client cannot.
	url, apiKey string
	transport   *http.Client
	// writing admits one writer, since PowerDNS on SQLite fails the others.
	writing *semaphore.Weighted
	// raisesSerial and primary are the zone's settings as All last saw them.
	raisesSerial, primary atomic.Bool
}

// New makes no request. name has no trailing dot.
func New(url, apiKey, name string) *Zone {
	transport := &http.Client{
		Timeout: requestTimeout,
		// A redirect would carry the key to another host.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	client := pdns.New(url, "localhost", pdns.WithAPIKey(apiKey), pdns.WithHTTPClient(transport))
	return &Zone{name: name, client: client, url: url, apiKey: apiKey, transport: transport, writing: semaphore.NewWeighted(1)}
}

// All implements dns.Zone.
func (z *Zone) All(ctx context.Context) ([]dns.RecordSet, error) {
	zone, err := z.client.Zones.Get(ctx, z.name)
	if err != nil {
		return nil, z.explain(err)
	}
	if plain(zone.Name) != z.name {
		return nil, fmt.Errorf("the server at dns.powerdns.url did not answer with the zone %s", z.name)
	}
	z.noteSettings(zone)
	sets := make([]dns.RecordSet, 0, len(zone.RRsets))
	for _, found := range zone.RRsets {
		// A set with no records is a comment.
		if found.Type == nil || len(found.Records) == 0 {
			continue
		}
		set := dns.RecordSet{Name: plain(found.Name), Type: string(*found.Type), TTL: pdns.Uint32Value(found.TTL)}
		for _, r := range found.Records {
			set.Records = append(set.Records, dns.ZoneRecord{Content: pdns.StringValue(r.Content), Disabled: pdns.BoolValue(r.Disabled)})
		}
		sets = append(sets, set)
	}
	return sets, nil
}

// Under implements dns.Zone. It searches, because asking for a name leaves
// out its disabled records.
func (z *Zone) Under(ctx context.Context, name string) (sets []dns.RecordSet, err error) {
	results, err := z.client.Search.Data(ctx, "*"+name, maxSearchResults, pdns.SearchObjectTypeRecord)
	if err != nil {
		return nil, z.explain(err)
	}
	for _, found := range results {
		set := dns.RecordSet{Name: plain(found.Name), Type: pdns.StringValue(found.Type)}
		if plain(found.Zone) == z.name && set.Type != "" && strings.HasSuffix("."+set.Name, "."+name) {
			sets = append(sets, set)
		}
	}
	return sets, nil
}

// Write implements dns.Zone.
func (z *Zone) Write(ctx context.Context, sets []dns.RecordSet) error {
	var removed, replaced []pdns.RRset
	for _, set := range sets {
		change := pdns.RRset{Name: new(set.Name + "."), Type: new(pdns.RRType(set.Type)), Records: []pdns.Record{}}
		for _, r := range set.Records {
			change.Records = append(change.Records, pdns.Record{Content: &r.Content, Disabled: &r.Disabled})
		}
		if len(set.Records) == 0 {
			change.ChangeType = new(pdns.ChangeTypeDelete)
			removed = append(removed, change)
		} else {
			change.ChangeType, change.TTL = new(pdns.ChangeTypeReplace), &set.TTL
			replaced = append(replaced, change)
		}
	}
	if err := z.writing.Acquire(ctx, 1); err != nil {
		return err
	}
	defer z.writing.Release(1)
	// A CNAME is taken only once the name's other types have gone.
	return z.explain(z.patchAndNotify(ctx, append(removed, replaced...)))
}

func plain(name *string) string {
	return strings.ToLower(strings.TrimSuffix(pdns.StringValue(name), "."))
}

func (z *Zone) explain(err error) error {
	answer, answered := errors.AsType[*pdns.Error](err)
	switch {
	case err == nil, errors.Is(err, errNoSOA):
		return err
	case !answered:
		return fmt.Errorf("%w: %w", dns.ErrUnreachable, err)
	case answer.StatusCode == http.StatusUnauthorized:
		return errors.New("PowerDNS refused the API key (dns.powerdns.api_key)")
	case answer.StatusCode == http.StatusNotFound:
		return fmt.Errorf("PowerDNS has no zone %s (dns.zone)", z.name)
	case answer.StatusCode == http.StatusUnprocessableEntity:
		return fmt.Errorf("%w: %.300s", dns.ErrRefused, answer.Message)
	}
	return fmt.Errorf("PowerDNS answered with the status %d", answer.StatusCode)
}
