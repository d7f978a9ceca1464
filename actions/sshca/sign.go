package sshca

import (
	"cmp"
	"context"
	"crypto/rand"
	"math/big"
	"slices"
	"time"

	"golang.org/x/crypto/ssh"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/access"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/validators"
)

// backdating lets a server whose clock is a little slow take a new certificate.
const backdating = time.Minute

// maxSerial is exact as a JSON number in any language. Serials are random, as a
// counter would repeat them after a restore from a backup.
const maxSerial = 1<<53 - 1

// extensions are those that ssh-keygen gives by default.
var extensions = map[string]string{
	"permit-X11-forwarding": "", "permit-agent-forwarding": "", "permit-port-forwarding": "", "permit-pty": "", "permit-user-rc": "",
}

// sign runs whole in the transaction, so that neither a second use of a grant
// nor the disabling of the user can come between the checks and the record.
func (s *Service) sign(ctx context.Context, tx *actions.Tx, request *api.SSHSignRequest) (reply api.SSHSignReply, err error) {
	account, err := signingUser(ctx, tx)
	if err != nil {
		return reply, err
	}
	if err := access.MustStandOnSecondFactor(ctx, tx); err != nil {
		return reply, err
	}
	key, err := validators.SSHPublicKey(request.PublicKey)
	tx.At("public_key").Check(err)
	wanted := principals(tx.At("principals"), request.Principals)
	seconds := validity(tx.At("valid_seconds"), request.ValidSeconds, maxValidSeconds)
	ca, err := requestedCA(ctx, tx, request.CA)
	switch {
	case err != nil:
		return reply, err
	case !ca.AllowUserSign && !tx.Manages():
		return reply, accountserver.CodeForbidden.Errorf("this SSH CA has no self-service, so this needs the permission %s", accountserver.PermissionSSHWrite)
	case ca.Disabled:
		return reply, accountserver.CodeForbidden.Errorf("this SSH CA is disabled")
	}
	held, err := grantsOf(ctx, tx, account, backend.SSHGrantFilter{CA: &ca.Name}, backend.Span{})
	if err != nil {
		return reply, err
	}
	record := backend.SSHCertificate{
		CA: ca.Name, UserID: account.ID, Username: account.Name, Fingerprint: ssh.FingerprintSHA256(key), CreatedAt: backend.TimeOf(tx.Now),
		ValidAfter:  backend.TimeOf(tx.Now.Add(-backdating)),
		ValidBefore: earlier(secondsFrom(tx.Now, min(seconds, ca.MaxValidSeconds)), account.ExpiresAt),
	}
	if err := applyGrants(ctx, tx, &record, held, wanted); err != nil {
		return reply, err
	}
	if tx.DryRun() {
		return api.SSHSignReply{Issuance: viewIssuance(record)}, nil
	}
	if reply.Certificate, err = s.issue(ca, key, &record); err != nil {
		return reply, err
	}
	reply.Issuance = viewIssuance(record)
	actions.Note(tx, actions.Subject{Object: "ssh_certificate:" + record.ID, Account: account}, nil, &reply.Issuance)
	return reply, tx.SSHCertificates().Insert(ctx, &record)
}

func signingUser(ctx context.Context, tx *actions.Tx) (*backend.Account, error) {
	if tx.Caller.UserID == "" {
		return nil, accountserver.CodeForbidden.Errorf("the caller is the certificate's subject, so it must be a user with an account: call with a user's key, login session or ticket")
	}
	tx.Username = tx.Caller.Username
	account, err := tx.Accounts().ByID(ctx, tx.Caller.UserID)
	if err == nil && !account.CanSignIn(tx.Now) {
		err = accountserver.CodeForbidden.Errorf("the user is not active")
	}
	return account, actions.Missing("user", err)
}

func secondsFrom(now time.Time, seconds int64) backend.Time {
	return backend.TimeOf(now.Add(time.Duration(seconds) * time.Second))
}

// earlier takes a limit of 0 for none.
func earlier(end, limit backend.Time) backend.Time { return min(end, cmp.Or(limit, end)) }

// lastMoment is when a certificate that rests on the grant must end, if it
// would otherwise end at end.
func lastMoment(g backend.SSHGrant, now time.Time, end backend.Time) backend.Time {
	if g.MaxValidSeconds != 0 {
		end = min(end, secondsFrom(now, g.MaxValidSeconds))
	}
	return earlier(end, g.ValidBefore)
}

// applyGrants gives a record its principals, narrows its validity to the
// grants behind them, and counts a use of each.
func applyGrants(ctx context.Context, tx *actions.Tx, record *backend.SSHCertificate, held []backend.SSHGrant, wanted []string) error {
	usable := slices.DeleteFunc(held, func(g backend.SSHGrant) bool { return g.Ended(tx.Now) || g.ValidAfter > record.CreatedAt })
	granted := principalsOf(usable, record.Username)
	if len(wanted) == 0 {
		wanted = granted
	}
	for _, principal := range wanted {
		if !slices.Contains(granted, principal) {
			tx.At("principals").Deny("has " + principal + ", which no grant that can be used now gives")
		}
	}
	switch {
	case len(wanted) == 0:
		return accountserver.CodeForbidden.Errorf("the user has no grant at this SSH CA that can be used now")
	case len(wanted) > maxPrincipals:
		tx.At("principals").Fault("must name at most %d of those that are granted", maxPrincipals)
	}
	if err := tx.Err(); err != nil {
		return err
	}
	record.Principals.V = wanted
	for _, grant := range neededGrants(usable, record.Username, wanted, tx.Now, record.ValidBefore) {
		record.GrantIDs.V = append(record.GrantIDs.V, grant.ID)
		record.ValidAfter, record.ValidBefore = max(record.ValidAfter, grant.ValidAfter), lastMoment(grant, tx.Now, record.ValidBefore)
		grant.Uses, grant.LastUsedAt = grant.Uses+1, record.CreatedAt
		if err := tx.SSHGrants().Update(ctx, &grant); err != nil {
			return err
		}
	}
	// A certificate counts in whole seconds.
	record.ValidAfter, record.ValidBefore = record.ValidAfter/1000*1000, record.ValidBefore/1000*1000
	if record.ValidBefore.Passed(tx.Now) {
		return accountserver.CodeForbidden.Errorf("the grant or the user expires within this second")
	}
	return nil
}

// gives returns a grant's principals for one user. A user who is called root must
// not become root on every host by its name alone.
func gives(grant backend.SSHGrant, username string) []string {
	if _, err := validators.SSHName(username); !grant.OwnName || err != nil || username == "root" || slices.Contains(grant.Principals.V, username) {
		return grant.Principals.V
	}
	return append(slices.Clone(grant.Principals.V), username)
}

func principalsOf(grants []backend.SSHGrant, username string) []string {
	var all []string
	for _, grant := range grants {
		all = append(all, gives(grant, username)...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// neededGrants drops each grant that the others make needless: first those
// with a use limit, so that no use is wasted, and then those that end soonest.
func neededGrants(usable []backend.SSHGrant, username string, wanted []string, now time.Time, end backend.Time) []backend.SSHGrant {
	slices.SortStableFunc(usable, func(a, b backend.SSHGrant) int {
		return cmp.Or(cmp.Compare(min(b.MaxUses, 1), min(a.MaxUses, 1)), cmp.Compare(lastMoment(a, now, end), lastMoment(b, now, end)))
	})
	givers := map[string]int{}
	for _, grant := range usable {
		for _, principal := range gives(grant, username) {
			givers[principal]++
		}
	}
	var needed []backend.SSHGrant
	for _, grant := range usable {
		if slices.ContainsFunc(gives(grant, username), func(p string) bool { return givers[p] == 1 && slices.Contains(wanted, p) }) {
			needed = append(needed, grant)
			continue
		}
		for _, principal := range gives(grant, username) {
			givers[principal]--
		}
	}
	return needed
}

// issue gives a record its id and serial, and returns its certificate.
func (s *Service) issue(ca *backend.SSHCA, key ssh.PublicKey, record *backend.SSHCertificate) (string, error) {
	signer, err := s.signer(ca)
	if err != nil {
		return "", err
	}
	serial, err := rand.Int(rand.Reader, big.NewInt(maxSerial))
	if err != nil {
		return "", err
	}
	record.ID, record.Serial = backend.NewID(), serial.Int64()+1
	certificate := &ssh.Certificate{
		Key: key, Serial: uint64(record.Serial), CertType: ssh.UserCert, KeyId: record.Username, ValidPrincipals: record.Principals.V,
		ValidAfter: uint64(record.ValidAfter.Std().Unix()), ValidBefore: uint64(record.ValidBefore.Std().Unix()),
		Permissions: ssh.Permissions{Extensions: extensions},
	}
	if err := certificate.SignCert(rand.Reader, signer); err != nil {
		return "", err
	}
	return validators.SSHKeyLine(certificate), nil
}
