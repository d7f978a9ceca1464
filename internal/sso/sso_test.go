package sso

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

// A ticket in the format of the rbsso library, and its issuer's key.
const (
	sampleKey    = "5cceaad9c202c236cd8c977290a844e3f2f0a15a9b3189220dbe0f9121eb0cd2"
	sampleTicket = "dihzZPwYyeUQ8wrmVwm6NehKJSPDqLVI1aKf6dwqFHJo59hKvD1TEkIwe44-QxsUg4W2XucokN8xYh_HkSWcBDR8dXNlcnxzZXJ2aWNlL3xkb21haW58NDEwMjQ0NDgwMHxub25jZXxnMSxnMg=="
)

var (
	issuer    = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{7}, ed25519.SeedSize))
	issuerKey = issuer.Public().(ed25519.PublicKey)
	now       = time.Unix(1000, 0)
)

func sign(text string) string {
	return base64.RawURLEncoding.EncodeToString(append(ed25519.Sign(issuer, []byte(text)), text...))
}

func newVerifier() *Verifier {
	return &Verifier{Key: issuerKey, Service: "s/", Domain: "d", AdminGroup: "admins"}
}

func TestSampleTicket(t *testing.T) {
	key, err := hex.DecodeString(sampleKey)
	if err != nil {
		t.Fatal(err)
	}
	v := Verifier{Key: key, Service: "service/", Domain: "domain", AdminGroup: "g2"}
	want := Ticket{User: "user", Groups: []string{"g1", "g2"}, Expires: time.Unix(4102444800, 0), Admin: true}
	for _, ticket := range []string{sampleTicket, strings.TrimRight(sampleTicket, "="), sampleTicket + "\n"} {
		got, err := v.Verify(ticket, now)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%v\n%s", err, diff)
		}
	}
}

func TestRefusals(t *testing.T) {
	good := sign("4|ida|s/|d|2000|n|")
	for name, c := range map[string]struct {
		ticket string
		want   error
	}{
		"empty":                    {"", errTooShort},
		"huge":                     {strings.Repeat("A", 1<<20), errTooLong},
		"not base64":               {"!" + good, errEncoding},
		"a line end inside":        {good[:8] + "\n" + good[8:], errEncoding},
		"another issuer":           {sampleTicket, errSignature},
		"cut short":                {good[:100], errSignature},
		"six fields":               {sign("4|ida|s/|d|2000|n"), errFields},
		"groups inside the nonce":  {sign("4|ida|s/|d|2000|n|admins|users"), errFields},
		"another version":          {sign("3|ida|s/|d|2000|n|"), errVersion},
		"no user":                  {sign("4||s/|d|2000|n|admins"), errUser},
		"a blank user":             {sign("4| |s/|d|2000|n|"), errUser},
		"a control in the user":    {sign("4|a\nb|s/|d|2000|n|"), errUser},
		"another service":          {sign("4|ida|s|d|2000|n|"), errService},
		"another domain":           {sign("4|ida|s/|e|2000|n|"), errDomain},
		"expires this second":      {sign("4|ida|s/|d|1000|n|"), errExpired},
		"a later time as nonce":    {sign("4|ida|s/|d|999|2000|"), errExpired},
		"the other order":          {sign("4|ida|s/|d|n|2000|"), errExpiry},
		"an expiry that overflows": {sign("4|ida|s/|d|9223372036854775807|n|"), errExpiry},
	} {
		if got, err := newVerifier().Verify(c.ticket, now); !errors.Is(err, c.want) || !cmp.Equal(got, Ticket{}) {
			t.Errorf("%s: got %+v, %v; want %v", name, got, err, c.want)
		}
	}
	if _, err := new(Verifier).Verify(good, now); !errors.Is(err, errNoKey) {
		t.Errorf("with no key: %v", err)
	}
}

func TestNonceFirst(t *testing.T) {
	v := newVerifier()
	v.NonceFirst = true
	if _, err := v.Verify(sign("4|ida|s/|d|n|2000|"), now); err != nil {
		t.Error(err)
	}
	if _, err := v.Verify(sign("4|ida|s/|d|2000|999|"), now); !errors.Is(err, errExpired) {
		t.Errorf("a later time as nonce: %v", err)
	}
}

func TestGroups(t *testing.T) {
	for _, c := range []struct {
		allowed            []string
		adminGroup, groups string
		admitted, admin    bool
	}{
		{nil, "admins", "", true, false},
		{nil, "admins", "Admins,admins2", true, false},
		{nil, "", "", true, false},
		{nil, "", "a,,b", true, false},
		{[]string{"users"}, "admins", "a,users", true, false},
		{[]string{"users"}, "admins", "admins", true, true},
		{[]string{"users"}, "admins", "a", false, false},
		{[]string{""}, "", "", false, false},
	} {
		v := newVerifier()
		v.Groups, v.AdminGroup = c.allowed, c.adminGroup
		got, err := v.Verify(sign("4|ida|s/|d|2000|n|"+c.groups), now)
		if (err == nil) != c.admitted || got.Admin != c.admin {
			t.Errorf("%+v: got %+v, %v", c, got, err)
		}
	}
}

// FuzzVerify tries each input as a ticket, and also signs it, since no mutation
// would otherwise get past the signature to the parser.
func FuzzVerify(f *testing.F) {
	for _, seed := range []string{
		"", "====", "||||||", sampleTicket, sign("4|ida|s/|d|2000|n|"),
		"4|ida|s/|d|2000|n|a,,admins", "4|ida|s/|d|n|2000|", "4|ida|s/|d|2000|n|admins|",
		"4|\xff|s/|d|2000|n|", "4|ida|s/|d|-1|n|", "4|ida|s/|d|99999999999999999999|n|",
	} {
		f.Add(seed, false)
		f.Add(seed, true)
	}
	f.Fuzz(func(t *testing.T, input string, nonceFirst bool) {
		v := newVerifier()
		v.NonceFirst = nonceFirst
		if got, err := v.Verify(input, now); err == nil && got.Admin {
			t.Fatalf("an administrator's ticket that nobody signed: %+v", got)
		}
		got, err := v.Verify(sign(input), now)
		if err != nil {
			return
		}
		groups := strings.Split(input[strings.LastIndexByte(input, '|')+1:], ",")
		if got.User == "" || !strings.HasPrefix(input, "4|"+got.User+"|s/|d|") || strings.Count(input, "|") != 6 ||
			!got.Expires.After(now) || got.Admin != slices.Contains(groups, "admins") {
			t.Fatalf("%q was accepted as %+v", input, got)
		}
	})
}
