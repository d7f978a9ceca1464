// Package dns publishes users' subdomains. The accounts are the truth: one lane
// of jobs brings each name at the name server to the state that it then has.
package dns

import (
	"cmp"
	"context"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/jobs"
	"accountserver/actions/reconcile"
	"accountserver/actions/resources"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// zonesOwnLabel matches the labels that clients take to speak for the whole zone.
var zonesOwnLabel = regexp.MustCompile(`^((www|ns|dns|mx)[0-9]*|mail|webmail|smtp|imap|pop3?|ftp|autoconfig|autodiscover|mta-sts|openpgpkey|wpad|isatap|localhost)$`)

var errNotConfigured = actions.ServerConflict("this server is not configured for DNS (dns.zone)")

// Options is what a Service is made from.
type Options struct {
	Jobs      *jobs.Runner
	Resources *resources.Service
	// Zone is nil where DNS is not configured, and the calls then refuse.
	Zone Zone
	// ZoneName is in lower case, with no trailing dot.
	ZoneName          string
	ReservedLabels    []string
	MaxNames          int
	ReconcileInterval time.Duration
}

// Service provides the dns type of resource, and keeps the name server in step
// with it. A write only queues the names that it changed, so it never waits for
// the name server.
type Service struct {
	pipeline *actions.Pipeline
	options  Options
	queue    *reconcile.Queue
	// publishing is held from reading the zone until the changes to it are written.
	publishing sync.Mutex
}

// New adds the calls to the pipeline and, if there is a zone, the type of
// resource and the work that publishes it.
func New(p *actions.Pipeline, options Options) *Service {
	s := &Service{pipeline: p, options: options}
	if options.Zone != nil {
		s.queue = reconcile.NewQueue(p, options.Jobs, "dns", 1, s.sync)
		options.Resources.AddKind(accountserver.ResourceDNS, resources.Kind{Renamed: checkRenamed, BoundToOwner: true, Name: s.name, Apply: s.apply, Prepare: s.checkUnclaimed, Show: show})
		p.OnAccountChange(actions.Guard, "dns", s.checkLabel)
		p.OnAccountChange(actions.Guard, "dns", checkDerivedLabel)
		p.OnAccountChange(actions.React, "dns", s.keepSubdomain)
		p.OnAccountChange(actions.React, "dns", s.enqueueChanges)
		s.queue.RepairEvery(options.ReconcileInterval, "DNS", s.findStale)
	}
	actions.HandleRead(p, api.DNSGetDomain, s.getDomain)
	actions.HandleSlowWrite(p, api.DNSReconcile, s.reconcile)
	return s
}

func (s *Service) getDomain(_ context.Context, c *actions.Call, _ *api.UserRequest) (api.DNSGetDomainReply, error) {
	if s.options.Zone == nil {
		return api.DNSGetDomainReply{}, errNotConfigured
	}
	domain, err := s.UserDomain(c.Account)
	return api.DNSGetDomainReply{Domain: domain, MaxNames: s.options.MaxNames}, err
}

// UserDomain returns USER.ZONE, or a conflict that says why the user has none.
func (s *Service) UserDomain(account *backend.Account) (string, error) {
	domain := s.domainOf(account)
	if s.isReserved(domain) {
		return "", accountserver.CodeConflict.Errorf("the user has no subdomain: %s is one of the zone's own names", domain)
	}
	return domain, nil
}

func (s *Service) domainOf(account *backend.Account) string {
	return cmp.Or(account.DNSLabel, validators.UserLabel(account.Name)) + "." + s.options.ZoneName
}

// checkLabel refuses a label that is the zone's own, and a change of label that
// would leave the user's names in what is no longer its subdomain.
func (s *Service) checkLabel(_ context.Context, _ *actions.Tx, before, after *backend.Account) error {
	if after == nil || after.DNSLabel == cmp.Or(before, &backend.Account{}).DNSLabel {
		return nil
	}
	domain := s.domainOf(after)
	if after.DNSLabel != "" && s.isReserved(domain) {
		return actions.ConflictOver(backend.Name{Space: backend.SpaceUser, Value: after.DNSLabel}, "the DNS label is not to be had: %s is one of the zone's own names", domain)
	}
	for i := range after.Resources {
		if r := &after.Resources[i]; r.Type == accountserver.ResourceDNS && !within(r.Name, domain) {
			return actions.ConflictAt("dns_label", "the DNS label cannot change while the user has the dns resource %s", r.Name)
		}
	}
	return nil
}

func (s *Service) isReserved(domain string) bool {
	label, _, _ := strings.Cut(domain, ".")
	return !validators.IsDNSLabel(label) || zonesOwnLabel.MatchString(label) || slices.Contains(s.options.ReservedLabels, label)
}

// lineage lists a name and its parents, up to the one just below the zone. It
// is empty for a name that is not below the zone.
func (s *Service) lineage(name string) (names []string) {
	for strings.HasSuffix(name, "."+s.options.ZoneName) {
		names = append(names, name)
		_, name, _ = strings.Cut(name, ".")
	}
	return names
}

func within(name, domain string) bool { return strings.HasSuffix("."+name, "."+domain) }
