package pki

import (
	"context"
	"crypto/rand"
	"crypto/x509"
	"fmt"
	"math/big"
	"sync"
	"time"

	"accountserver/api"
	"accountserver/backend"
)

const (
	// crlPeriod is how often a CRL that has not changed is signed again.
	crlPeriod   = time.Hour
	crlValidity = 7 * day
)

// reasonCodes are those of RFC 5280. A suspension has no reason, and is a hold.
var reasonCodes = map[api.PKIReason]int{
	api.PKIUnspecified: 0, api.PKIKeyCompromise: 1, api.PKICACompromise: 2, api.PKIAffiliationChanged: 3,
	api.PKISuperseded: 4, api.PKICessationOfOperation: 5, "": 6, api.PKIPrivilegeWithdrawn: 9,
}

// crlVersion tells one CRL of a CA from another. It follows from the CA's row and
// the clock, so all nodes agree on it, and none has to write.
type crlVersion struct {
	period, changes int64
	changedAt       backend.Time
}

func (e crlVersion) start() time.Time { return time.Unix(e.period*int64(crlPeriod/time.Second), 0) }

// number puts the period first, so that it rises again after a restore from a backup.
func (e crlVersion) number() *big.Int { return big.NewInt(e.period<<32 + e.changes) }

// signedLists holds the last CRL of each CA, by its id.
type signedLists struct {
	mutex sync.Mutex
	byCA  map[string]*signedList
}

type signedList struct {
	mutex      sync.Mutex
	crlVersion crlVersion
	der        []byte
}

func (l *signedLists) of(id string) *signedList {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.byCA == nil {
		l.byCA = map[string]*signedList{}
	}
	if l.byCA[id] == nil {
		l.byCA[id] = &signedList{}
	}
	return l.byCA[id]
}

// CRL returns the present revocation list of a CA in DER, which must not be
// changed. It is signed once for each change, and once an hour.
func (s *Service) CRL(ctx context.Context, name string) ([]byte, error) {
	ca, err := findCA(ctx, s.pipeline.Read(), name)
	if err != nil {
		return nil, err
	}
	wanted := crlVersion{s.pipeline.Now().Unix() / int64(crlPeriod/time.Second), ca.CRLChanges, ca.CRLChangedAt}
	list := s.lists.of(ca.ID)
	list.mutex.Lock()
	defer list.mutex.Unlock()
	// A clock that is set back must not take the number with it.
	if wanted.period = max(wanted.period, list.crlVersion.period); list.crlVersion != wanted {
		der, err := s.signCRL(ctx, ca, wanted)
		if err != nil {
			return nil, err
		}
		list.crlVersion, list.der = wanted, der
	}
	return list.der, nil
}

func (s *Service) signCRL(ctx context.Context, ca *backend.PKICA, e crlVersion) ([]byte, error) {
	by, err := s.open(ca)
	if err != nil {
		return nil, err
	}
	// An entry outlasts its certificate, so that every reader sees it at least once.
	listed := backend.PKICertificateFilter{CA: &ca.Name, RevokedAfter: new(backend.Time(0)), EndsAfter: new(backend.TimeOf(e.start().Add(-crlValidity)))}
	records, err := s.pipeline.Read().PKICertificates().List(ctx, listed, backend.Span{})
	if err != nil {
		return nil, err
	}
	issued := max(backend.TimeOf(e.start()), e.changedAt).Std()
	template := x509.RevocationList{Number: e.number(), ThisUpdate: issued.Add(-backdating), NextUpdate: issued.Add(crlValidity)}
	for _, record := range records {
		serial, ok := new(big.Int).SetString(record.Serial, 16)
		if !ok {
			return nil, fmt.Errorf("the certificate %s has a damaged serial", record.ID)
		}
		template.RevokedCertificateEntries = append(template.RevokedCertificateEntries, x509.RevocationListEntry{
			SerialNumber: serial, RevocationTime: record.RevokedAt.Std(), ReasonCode: reasonCodes[api.PKIReason(record.RevokeReason)],
		})
	}
	// A certificate that states no key usage allows all, which the library does not see.
	by.chain[0].KeyUsage |= x509.KeyUsageCRLSign
	return x509.CreateRevocationList(rand.Reader, &template, by.chain[0], by.key)
}
