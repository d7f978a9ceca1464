package keypair

import (
	"crypto/x509"
	"slices"
)

// SelfServiceUnit is the organisational unit of every certificate that a user
// had issued to itself. Unlike a second URI it leaves a SPIFFE id valid, and it
// shows wherever the name does.
const SelfServiceUnit = "accountserver self-service"

// IsSelfService reports whether a certificate's name is only that of a user, who
// may have chosen it to look like a daemon's.
func IsSelfService(certificate *x509.Certificate) bool {
	return slices.Contains(certificate.Subject.OrganizationalUnit, SelfServiceUnit)
}
