package pki

import (
	"context"
	"crypto/x509"
	"errors"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"time"

	"accountserver/actions"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/keypair"
	"accountserver/validators"
)

const (
	// A search reads at most searchBatches of searchBatch rows for one page.
	searchBatch     = 250
	searchBatches   = 20
	maxPatternChars = 255
)

func newRecord(certificate *x509.Certificate, ca string, source api.PKISource, now time.Time) backend.PKICertificate {
	return backend.PKICertificate{
		ID: backend.NewID(), CA: ca, Serial: certificate.SerialNumber.Text(16), Fingerprint: fingerprint(certificate),
		Source: string(source), PEM: keypair.EncodeCertificates(certificate), CreatedAt: backend.TimeOf(now),
		NotBefore: backend.TimeOf(certificate.NotBefore), NotAfter: backend.TimeOf(certificate.NotAfter),
	}
}

func statusOf(record *backend.PKICertificate, now time.Time) api.PKIStatus {
	switch {
	case record.RevokeReason != "":
		return api.PKIRevoked
	case !now.Before(record.NotAfter.Std()):
		return api.PKIExpired
	case record.RevokedAt != 0:
		return api.PKISuspended
	}
	return api.PKIValid
}

func viewCertificate(record backend.PKICertificate, now time.Time) api.PKICertificate {
	view := api.PKICertificate{
		ID: record.ID, CA: record.CA, Serial: record.Serial, Fingerprint: record.Fingerprint, Source: api.PKISource(record.Source),
		Status: statusOf(&record, now), NotBefore: record.NotBefore.Std(), NotAfter: record.NotAfter.Std(),
		Username: record.Username, RenewsID: record.RenewsID, CreatedAt: record.CreatedAt.Std(),
		RevokedAt: record.RevokedAt.Std(), RevokeReason: api.PKIReason(record.RevokeReason),
	}
	if record.ProfileID != "" {
		view.Issuance = &api.PKIIssuance{Profile: record.Profile, PKITerms: viewTerms(record.Terms.V)}
	}
	// A deleted user's record has no certificate.
	if chain, err := keypair.ParseCertificates(firstPEM(record.PEM)); err == nil {
		describe(&view, chain[0])
	}
	return view
}

func describe(view *api.PKICertificate, certificate *x509.Certificate) {
	view.CommonName, view.IsCA = certificate.Subject.CommonName, certificate.IsCA
	view.DNSNames, view.EmailAddresses = certificate.DNSNames, certificate.EmailAddresses
	for _, ip := range certificate.IPAddresses {
		view.IPAddresses = append(view.IPAddresses, ip.String())
	}
	for _, uri := range certificate.URIs {
		view.URIs = append(view.URIs, uri.String())
	}
	for _, usage := range []api.PKIUsage{api.PKIClient, api.PKIServer} {
		if slices.Contains(certificate.ExtKeyUsage, extendedUsages[usage]) {
			view.Usages = append(view.Usages, usage)
		}
	}
}

// replyWith gives a dry run no certificate: one that is not recorded could never be revoked.
func replyWith(ctx context.Context, c *actions.Call, tables backend.Tables, record *backend.PKICertificate, now time.Time) (api.PKICertificateReply, error) {
	reply := api.PKICertificateReply{Certificate: viewCertificate(*record, now)}
	if c.DryRun() || record.PEM == "" {
		return reply, nil
	}
	if reply.CertificatePEM, reply.ChainPEM = firstPEM(record.PEM), record.PEM; record.CA == "" {
		return reply, nil
	}
	ca, err := findCA(ctx, tables, record.CA)
	if err == nil {
		reply.ChainPEM += ca.Chain
	}
	return reply, err
}

// reachCertificate finds a certificate that the caller manages or requested.
func reachCertificate(ctx context.Context, c *actions.Call, tables backend.Tables, id string) (*backend.PKICertificate, error) {
	record, err := tables.PKICertificates().Get(ctx, backend.PKICertificateFilter{ID: &id})
	if errors.Is(err, backend.ErrNotFound) || err == nil && !c.Manages() && record.UserID != c.Caller.UserID {
		return nil, c.Hidden("certificate")
	}
	return record, err
}

func (s *Service) getCertificate(ctx context.Context, c *actions.Call, request *api.PKICertificateRequest) (reply api.PKICertificateReply, err error) {
	record, err := reachCertificate(ctx, c, s.pipeline.Read(), request.CertificateID)
	if err != nil {
		return reply, err
	}
	return replyWith(ctx, c, s.pipeline.Read(), record, s.pipeline.Now())
}

// serialNumber also takes the forms that openssl prints.
func serialNumber(text string) (string, error) {
	n, ok := new(big.Int).SetString(strings.ReplaceAll(text, ":", ""), 16)
	if !ok || n.Sign() < 0 || n.BitLen() > maxSerialBits {
		return "", errors.New("must be a serial number in hex")
	}
	return n.Text(16), nil
}

func (s *Service) searchFilter(ctx context.Context, c *actions.Call, request *api.PKICertificateSearchRequest) (backend.PKICertificateFilter, error) {
	filter := backend.PKICertificateFilter{
		CA:          backend.Given(c.At("ca").Optional(request.CA, validators.Label)),
		Profile:     backend.Given(c.At("profile").Optional(request.Profile, validators.Label)),
		Serial:      backend.Given(c.At("serial").Optional(request.Serial, serialNumber)),
		Fingerprint: backend.Given(c.At("fingerprint").Optional(request.Fingerprint, validators.Fingerprint)),
	}
	if request.ExpiresBefore != nil {
		filter.EndsBefore = new(backend.TimeOf(*request.ExpiresBefore))
	}
	if request.Status == api.PKIRevoked || request.Status == api.PKISuspended {
		filter.RevokedAfter = new(backend.Time(0))
	}
	switch {
	case !c.Manages() && request.Username != "" && validators.Fold(request.Username) != c.Caller.Username:
		return filter, actions.Lacks(c.Descriptor.Access.Permission)
	case !c.Manages():
		filter.UserID = &c.Caller.UserID
	case request.Username != "":
		account, err := s.pipeline.CachedAccount(ctx, request.Username)
		if err != nil {
			return filter, actions.Missing("user", err)
		}
		filter.UserID = &account.ID
	}
	return filter, c.Err()
}

// searchMatcher holds the conditions that no column answers.
func searchMatcher(c *actions.Call, request *api.PKICertificateSearchRequest) func(*api.PKICertificate) bool {
	text := c.At("pattern").Take(validators.Text(request.Pattern, maxPatternChars))
	pattern := regexp.MustCompile("(?is)^" + strings.ReplaceAll(regexp.QuoteMeta(text), `\*`, ".*") + "$")
	return func(view *api.PKICertificate) bool {
		names := slices.Concat([]string{view.CommonName}, view.DNSNames, view.IPAddresses, view.EmailAddresses, view.URIs)
		return (request.Status == "" || view.Status == request.Status) && (text == "" || slices.ContainsFunc(names, pattern.MatchString))
	}
}

func (s *Service) searchCertificates(ctx context.Context, c *actions.Call, request *api.PKICertificateSearchRequest) (reply api.PKICertificateSearchReply, err error) {
	page, matches, now := c.Page(request.Page), searchMatcher(c, request), s.pipeline.Now()
	filter, err := s.searchFilter(ctx, c, request)
	if err != nil {
		return reply, err
	}
	filter.BeforeID = page.After
	for range searchBatches {
		found, err := s.pipeline.Read().PKICertificates().List(ctx, filter, backend.Span{Limit: searchBatch, Reverse: true})
		if err != nil {
			return reply, err
		}
		for _, record := range found {
			if view := viewCertificate(record, now); matches(&view) {
				reply.Certificates = append(reply.Certificates, view)
			}
			filter.BeforeID = &record.ID
		}
		if len(found) < searchBatch || len(reply.Certificates) >= page.Span().Limit {
			reply.Certificates, reply.More = actions.Paginate(page, reply.Certificates,
				func(view api.PKICertificate) string { return view.ID }, func(view api.PKICertificate) api.PKICertificate { return view })
			return reply, nil
		}
	}
	reply.More = page.ResumeAfter(*filter.BeforeID)
	return reply, nil
}
