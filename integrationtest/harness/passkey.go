package harness

import "github.com/descope/virtualwebauthn"

// NewPasskey makes a virtual authenticator's key. The library drops a
// coordinate's leading zeros, so one key in 128 is not valid COSE and is made again.
func NewPasskey() virtualwebauthn.Credential {
	const wholeKeyBytes = 77
	for {
		if credential := virtualwebauthn.NewCredential(virtualwebauthn.KeyTypeEC2); len(credential.Key.AttestationData()) >= wholeKeyBytes {
			return credential
		}
	}
}
