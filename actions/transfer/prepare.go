package transfer

import (
	"cmp"
	"context"
	"errors"

	"accountserver"
	"accountserver/actions"
	"accountserver/actions/sshkeys"
	"accountserver/api"
	"accountserver/backend"
	"accountserver/internal/pwhash"
	"accountserver/validators"
)

// batch is one call of user/import.
type batch struct {
	*Service
	*api.UserImportRequest
	// names is those that the rows so far ask for.
	names map[string]bool
	earlierParts
}

// row is a row after the work that needs no transaction.
type row struct {
	*api.ImportRow
	// account is what it would be as a new user.
	account *backend.Account
	// refusal is why the row fails whatever is stored, and resourceRefusal why
	// it does if it has a resource to add.
	refusal, resourceRefusal error
	// leftOut says, by field, why a lenient import took a value out of the row.
	leftOut map[string]string
}

func (s *Service) prepareImport(ctx context.Context, c *actions.Call, request *api.UserImportRequest) (actions.Change[api.UserImportReply], error) {
	passwords := 0
	for i := range request.Rows {
		if request.Rows[i].Password != "" {
			passwords++
		}
	}
	if len(request.Rows)+len(request.Groups)+len(request.Mail) == 0 || len(request.Rows) > api.MaxImportRows {
		c.At("rows").Fault("must be between 1 and %d", api.MaxImportRows)
	} else if passwords > api.MaxImportPasswords {
		c.At("rows").Fault("must hold at most %d passwords in clear text", api.MaxImportPasswords)
	}
	if len(request.Groups) > api.MaxImportRows {
		c.At("groups").Fault("must be at most %d", api.MaxImportRows)
	}
	if len(request.Mail) > api.MaxImportMail {
		c.At("mail").Fault("must be at most %d", api.MaxImportMail)
	}
	if links(request) > api.MaxImportLinks {
		return nil, accountserver.CodeTooLarge.Errorf("an import may hold at most %d memberships, grants and identities", api.MaxImportLinks)
	}
	// In a complete row, a value that was left out would clear the stored one.
	if request.Lenient && request.Complete {
		c.At("lenient").Fault("cannot be given with complete")
	}
	checkChosenFields(c, request.Fields)
	if err := c.Err(); err != nil {
		return nil, err
	}
	if err := s.loadDomains(ctx, c, request.Mail); err != nil {
		return nil, err
	}
	b := &batch{Service: s, UserImportRequest: new(*request), names: map[string]bool{}}
	b.Update = b.Update || b.UpdateOnly
	rows := make([]row, len(request.Rows))
	for i := range rows {
		r := &rows[i]
		r.ImportRow = &request.Rows[i]
		if r.refusal = b.prepareLeniently(ctx, c, r); r.refusal == nil {
			b.names[r.account.Name] = true
		} else if !isRefusal(r.refusal) {
			return nil, r.refusal
		}
	}
	return (&parts{batch: b, left: rows, weight: minPartWeight}).storeNext, nil
}

// isRefusal tells a fault of one row from one that must fail the whole batch.
func isRefusal(err error) bool {
	return errors.Is(err, accountserver.CodeInvalid) || errors.Is(err, accountserver.CodeConflict) ||
		errors.Is(err, accountserver.CodeForbidden) || errors.Is(err, backend.ErrDuplicate)
}

func (b *batch) prepare(ctx context.Context, c *actions.Call, r *row) error {
	user, field := &r.User, c.At("")
	id := field.At("id").Optional(user.ID, validators.ID)
	name, err := b.chooseName(ctx, c, r, id)
	if err != nil {
		return err
	}
	wanted, order := nest(user.Resources)
	var newUser api.NewUser
	copyToNewUser(&newUser, user)
	newUser.Name, newUser.Resources = name, wanted
	account := b.options.Users.Build(c, field, &newUser)
	r.account, account.ID = account, id
	account.CreatedAt = field.At("created_at").Time(user.CreatedAt)
	account.UpdatedAt = field.At("updated_at").Time(user.UpdatedAt)
	account.PasswordChangedAt = field.At("password_changed_at").Time(user.PasswordChangedAt)
	if !b.Complete && r.Password == "" && user.PasswordHash == "" {
		// The time of a password that is not here would keep a later file's hash out.
		account.PasswordChangedAt = 0
	}
	if user.Expired {
		account.DisabledFor = backend.DisabledByExpiry
	}
	if b.Complete && user.ExpiresAt.IsZero() {
		account.ExpiresAt = 0
	}
	if b.Complete && user.Shard == "" {
		account.Shard = ""
	}
	if b.Complete && user.Home == "" {
		account.Home = ""
	}
	if b.Complete && user.Shell == "" {
		account.Shell = ""
	}
	account.Credentials.SSHKeys = sshkeys.Check(field.At("ssh_keys"), user.SSHKeys)
	checkPassword(c, r)
	checkTOTP(c, r)
	checkPermissions(c, r)
	if err := c.Err(); err != nil {
		return err
	}
	restore(field.At("resources"), account, user.Resources, order)
	if err := c.Err(); err != nil {
		return err
	}
	if r.resourceRefusal = b.options.Resources.Prepare(ctx, c, account, wanted); r.resourceRefusal != nil && !isRefusal(r.resourceRefusal) {
		return r.resourceRefusal
	}
	if err := packTOTP(r); err != nil {
		return err
	}
	return b.hash(ctx, c, r)
}

// chooseName gives a row without a name its address, or its id where that is
// taken or cannot be a name.
func (b *batch) chooseName(ctx context.Context, c *actions.Call, r *row, id string) (string, error) {
	switch {
	case r.User.Name != "":
		return r.User.Name, nil
	case id == "" && r.User.Email == "":
		c.At("name").Fault("is required of a row that has neither an email nor an id")
		return "", c.Err()
	case id == "":
		return r.User.Email, nil
	}
	tables := b.pipeline.Read()
	known, err := backend.OrNil(tables.Accounts().ByID(ctx, id))
	if err != nil {
		return "", err
	}
	if known != nil && c.Reaches(known) {
		return known.Name, nil
	}
	if address, unfit := c.Rules.Username(r.User.Email); unfit == nil && !r.AddressTaken && !b.names[address] {
		err := actions.CheckFree(ctx, tables, backend.Name{Space: backend.SpaceUser, Value: address}, b.pipeline.EarliestNow())
		if !errors.Is(err, accountserver.CodeConflict) {
			return address, err
		}
	}
	return id, nil
}

func checkPassword(c *actions.Call, r *row) {
	switch hash := r.User.PasswordHash; {
	case r.Password != "" && (hash != "" || len(r.User.Credentials) > 0):
		c.At("password").Fault("cannot be given with password_hash or credentials")
	case r.Password != "":
		c.At("password").CheckPassword(r.Password, r.account)
	case hash != "":
		r.account.PasswordHash = c.At("password_hash").Take(pwhash.Import(hash, r.PasswordAlgorithm))
	}
}

func checkPermissions(c *actions.Call, r *row) {
	need := func(field string, given int, permission accountserver.Permission) {
		if given > 0 && !c.Caller.Can(permission, r.account.Tenant) {
			c.At(field).Deny("needs the permission " + string(permission))
		}
	}
	need("credentials", len(r.User.Credentials), accountserver.PermissionHashRead)
	need("totp_secret", len(r.TOTPSecret), accountserver.PermissionHashRead)
	need("identifiers", len(r.User.Identifiers), accountserver.PermissionIdentifierWrite)
	need("consents", len(r.User.Consents), accountserver.PermissionConsentWrite)
}

// hash hashes a password in clear text, unless the user has one already.
func (b *batch) hash(ctx context.Context, c *actions.Call, r *row) error {
	if r.Password == "" {
		return nil
	}
	account := r.account
	stored, err := backend.OrNil(b.pipeline.Read().Accounts().ByName(ctx, account.Name))
	if err != nil || stored != nil && stored.PasswordHash != "" || stored == nil && c.DryRun() {
		return err
	}
	account.PasswordChangedAt = cmp.Or(account.PasswordChangedAt, backend.TimeOf(b.pipeline.Now()))
	if account.PasswordHash, err = b.options.Hasher.Hash(ctx, r.Password); err != nil || b.options.FirstKeys == nil {
		return err
	}
	account.Credentials.Encryption, err = b.options.FirstKeys(ctx, r.Password)
	return err
}
