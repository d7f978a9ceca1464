package pki

import (
	"cmp"
	"context"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"slices"
	"time"

	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/keypair"
	"accountserver/validators"
)

const (
	defaultCAValidity = 10 * year
	rootPathLength    = 2
	maxPathLength     = 5
)

// describeCA leaves out what is in PEM.
func describeCA(ca backend.PKICA) api.PKICA {
	return api.PKICA{
		Name: ca.Name, Parent: ca.Parent, CertificateID: ca.CertificateID, Subject: ca.Subject, Fingerprint: ca.Fingerprint,
		CRLURL: ca.CRLURL, Trusted: ca.Trusted, Disabled: ca.Disabled,
		NotAfter: ca.NotAfter.Std(), CreatedAt: ca.CreatedAt.Std(), RevokedAt: ca.RevokedAt.Std(),
	}
}

func viewCA(ca backend.PKICA) api.PKICA {
	view := describeCA(ca)
	view.CertificatePEM, view.ChainPEM = firstPEM(ca.Chain), ca.Chain
	return view
}

func firstPEM(chain string) string {
	block, _ := pem.Decode([]byte(chain))
	if block == nil {
		return ""
	}
	return string(pem.EncodeToMemory(block))
}

func aboutCA(ca *backend.PKICA) actions.Subject { return actions.Subject{Object: "pki_ca:" + ca.Name} }

func draftCA(c *actions.Call, name, crl string) backend.PKICA {
	return backend.PKICA{ID: backend.NewID(), Name: c.At("name").Take(validators.Label(name)), CRLURL: crlURL(c, crl)}
}

// storeCA completes a draft, and stores it.
func (s *Service) storeCA(ctx context.Context, tx *actions.Tx, ca backend.PKICA, chain []*x509.Certificate, key crypto.Signer) (reply api.PKICAReply, err error) {
	text, err := keypair.EncodeKey(key)
	if err != nil {
		return reply, err
	}
	ca.PrivateKey, ca.Chain = s.pipeline.Keyring.Seal([]byte(text), keyLabel(&ca)), keypair.EncodeCertificates(chain...)
	ca.Subject, ca.Fingerprint = chain[0].Subject.String(), fingerprint(chain[0])
	ca.NotAfter, ca.CreatedAt = backend.TimeOf(endOf(chain)), backend.TimeOf(tx.Now)
	actions.Note(tx, aboutCA(&ca), nil, new(describeCA(ca)))
	if reply.CA = viewCA(ca); tx.DryRun() {
		reply.CA = describeCA(ca)
	}
	return reply, explainDuplicate("an X.509 CA has this name or this certificate already", tx.PKICAs().Insert(ctx, &ca))
}

func endOf(chain []*x509.Certificate) time.Time {
	return slices.MinFunc(chain, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter
}

func caTemplate(c *actions.Call, name string, request *api.PKICACreateRequest) x509.Certificate {
	var levels int64
	if request.Parent == "" {
		levels = rootPathLength
	}
	if actions.Assign(&levels, request.MaxPathLength); levels < 0 || levels > maxPathLength {
		c.At("max_path_length").Fault("must be between 0 and %d", maxPathLength)
	}
	template := x509.Certificate{
		IsCA: true, BasicConstraintsValid: true, MaxPathLen: int(levels), MaxPathLenZero: levels == 0,
		KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
	}
	if commonName := cmp.Or(request.CommonName, name); commonName != "" {
		template.Subject = subjectName(c, commonName, request.Organization)
	}
	return template
}

func (s *Service) createCA(_ context.Context, c *actions.Call, request *api.PKICACreateRequest) (actions.Change[api.PKICAReply], error) {
	draft := draftCA(c, request.Name, request.CRLURL)
	template := caTemplate(c, draft.Name, request)
	lifetime := validity(c.At("valid_seconds"), request.ValidSeconds, defaultCAValidity)
	if err := c.Err(); err != nil {
		return nil, err
	}
	key, err := newKey(request.Algorithm)
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, tx *actions.Tx) (reply api.PKICAReply, err error) {
		if request.Parent == "" {
			root, err := selfSign(template, key, tx.Now, lifetime)
			if err != nil {
				return reply, err
			}
			return s.storeCA(ctx, tx, draft, []*x509.Certificate{root}, key)
		}
		parent, err := s.issuerNamed(ctx, tx, request.Parent, tx.Now)
		if err != nil {
			return reply, err
		}
		if err := fitsUnder(tx.Call, parent, &template); err != nil {
			return reply, err
		}
		certificate, err := parent.sign(template, key.Public(), tx.Now, tx.Now.Add(lifetime))
		if err != nil {
			return reply, err
		}
		ca, record := draft, newRecord(certificate, parent.Name, api.PKIIssued, tx.Now)
		ca.Parent, ca.CertificateID = parent.Name, record.ID
		if err := tx.PKICertificates().Insert(ctx, &record); err != nil {
			return reply, err
		}
		return s.storeCA(ctx, tx, ca, append([]*x509.Certificate{certificate}, parent.chain...), key)
	}, nil
}

func fitsUnder(c *actions.Call, parent *issuer, template *x509.Certificate) error {
	switch levels := parent.levelsBelow(); {
	case levels < 1:
		c.At("parent").Fault("has a max_path_length that allows no CA below it")
	case template.MaxPathLen >= levels:
		c.At("max_path_length").Fault("must be less than %d under this parent", levels)
	}
	// Verifiers would take it for a root that signed itself.
	if template.Subject.String() == parent.Subject {
		c.At("common_name").Fault("must differ from the parent's")
	}
	return c.Err()
}

func selfSign(template x509.Certificate, key crypto.Signer, now time.Time, lifetime time.Duration) (*x509.Certificate, error) {
	template.NotBefore, template.NotAfter = now.Add(-backdating), now.Add(lifetime)
	der, err := x509.CreateCertificate(rand.Reader, &template, &template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	return x509.ParseCertificate(der)
}

func (s *Service) getCA(ctx context.Context, _ *actions.Call, request *api.PKICARequest) (reply api.PKICAReply, err error) {
	ca, err := findCA(ctx, s.pipeline.Read(), request.CA)
	if err != nil {
		return reply, err
	}
	return api.PKICAReply{CA: viewCA(*ca)}, nil
}

func (s *Service) listCAs(ctx context.Context, c *actions.Call, request *api.PKICAListRequest) (reply api.PKICAListReply, err error) {
	page := c.Page(request.Page)
	found, err := s.pipeline.Read().PKICAs().List(ctx, backend.PKICAFilter{AfterName: page.After}, page.Span())
	reply.CAs, reply.More = actions.Paginate(page, found, func(ca backend.PKICA) string { return ca.Name }, viewCA)
	return reply, err
}

func updateCA(ctx context.Context, tx *actions.Tx, request *api.PKICAUpdateRequest) (reply api.PKICAReply, err error) {
	ca, err := findCA(ctx, tx, request.CA)
	if err != nil {
		return reply, err
	}
	before := describeCA(*ca)
	actions.Assign(&ca.Trusted, request.Trusted)
	actions.Assign(&ca.Disabled, request.Disabled)
	if request.CRLURL != nil {
		ca.CRLURL = crlURL(tx.Call, *request.CRLURL)
	}
	if ca.Trusted && !before.Trusted && !tx.Caller.IsAdmin() {
		tx.At("trusted").Deny("can be turned on only by an administrator")
	}
	if err := tx.PKICAs().Update(ctx, ca); err != nil {
		return reply, err
	}
	if before.Disabled && !ca.Disabled && !tx.Caller.IsAdmin() {
		if err := guardEnabling(ctx, tx, ca.Name); err != nil {
			return reply, err
		}
	}
	tx.Invalidate(access.RightsTag)
	actions.Note(tx, aboutCA(ca), &before, new(describeCA(*ca)))
	return api.PKICAReply{CA: viewCA(*ca)}, nil
}

// guardEnabling refuses what would let certificates act as their users again.
func guardEnabling(ctx context.Context, tx *actions.Tx, name string) error {
	trusted, err := tx.PKICAs().List(ctx, backend.PKICAFilter{Trusted: new(true)}, backend.Span{})
	for _, ca := range trusted {
		line, err := lineage(ctx, tx, ca.Name)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(line, func(above *backend.PKICA) bool { return above.Name == name }) {
			tx.At("disabled").Deny("can be turned off only by an administrator, as the CA " + ca.Name + " is trusted")
		}
	}
	return err
}
