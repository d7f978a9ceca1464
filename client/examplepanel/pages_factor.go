package examplepanel

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
)

// firstFactor is what auth/login needs again beside the second factor. It waits in the
// second page's form, encrypted, and is good only with the challenge that it was typed for.
type firstFactor struct{ Name, Password string }

// newSealer makes a key for this process alone. Several instances of a panel must share one.
func newSealer() (cipher.AEAD, error) {
	key := make([]byte, 32)
	rand.Read(key)
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

func (p *pages) sealFirstFactor(first firstFactor, challenge string) string {
	// Two strings cannot fail to encode.
	plain, _ := json.Marshal(first)
	return base64.RawURLEncoding.EncodeToString(p.sealer.Seal(nil, nil, plain, []byte(challenge)))
}

func (p *pages) openFirstFactor(text, challenge string) (first firstFactor, ok bool) {
	sealed, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil {
		return first, false
	}
	plain, err := p.sealer.Open(nil, nil, sealed, []byte(challenge))
	ok = err == nil && json.Unmarshal(plain, &first) == nil
	return first, ok
}
