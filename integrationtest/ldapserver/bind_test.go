package ldapserver_test

import (
	"crypto/tls"
	"fmt"
	"testing"

	"github.com/go-ldap/ldap/v3"
	"github.com/pquerna/otp/totp"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

const (
	wrong  = ldap.LDAPResultInvalidCredentials
	denied = ldap.LDAPResultInsufficientAccessRights
)

func (c client) is(dn string) {
	c.t.Helper()
	who, err := c.WhoAmI(nil)
	h.Check(c.t, err)
	h.Equal(c.t, "who am I", who.AuthzID, dn)
}

// isVoid wants each kind of operation refused, also one that needs nothing from the store.
func (c client) isVoid() {
	c.t.Helper()
	for _, filter := range []string{"(uid=mira)", "(ou=people)", "(objectClass=sudoRole)"} {
		wantCode(c.t, c.try(base, filter), denied)
	}
	_, err := c.WhoAmI(nil)
	wantCode(c.t, err, denied)
	_, err = c.Compare(base, "dc", "example")
	wantCode(c.t, err, denied)
}

func TestBinds(t *testing.T) {
	t.Parallel()
	d := populated(t, h.SQLite)
	key := d.principal("wiki", "")
	own := h.Must(t, d.admin, api.APIKeyCreate, api.APIKeyCreateRequest{Name: "own", Username: "mira"}).Key
	security := &tls.Config{RootCAs: d.admin.TLS.RootCAs, ServerName: "127.0.0.1"}
	secured, err := ldap.DialURL("ldaps://"+d.ldaps, ldap.DialWithTLSConfig(security))
	h.Check(t, err)
	defer secured.Close()
	h.Check(t, secured.Bind(userDN("mira"), h.Password))

	c := d.dial()
	h.Check(t, c.StartTLS(security))
	c.is("")
	for _, bad := range [][2]string{
		{userDN("mira"), "wrong"}, {userDN("nobody"), h.Password}, {userDN("mira"), own}, {userDN("mira"), "\x00\xff"}, {groupDN("staff"), h.Password},
		{"uid=mira,dc=elsewhere", h.Password}, {serviceDN("admin"), key.Key}, {serviceDN("mira"), own}, {serviceDN("mira"), d.Ticket("mira")}, {"", key.Key},
	} {
		h.Check(t, c.Bind(serviceDN("WIKI"), key.Key))
		c.is("dn:" + serviceDN("wiki"))
		wantCode(t, c.Bind(bad[0], bad[1]), wrong)
		c.is("")
	}
	wantCode(t, c.UnauthenticatedBind(userDN("mira")), ldap.LDAPResultUnwillingToPerform)
	wantCode(t, c.Bind("mira", h.Password), ldap.LDAPResultInvalidDNSyntax)
	wantCode(t, c.ExternalBind(), ldap.LDAPResultAuthMethodNotSupported)
	h.Check(t, c.Bind("UID=Mira,OU=People,"+base, h.Password))
	c.is("dn:" + userDN("mira"))

	// Binds and auth/check share one throttle.
	for err = c.Bind(userDN("ida"), "wrong"); ldap.IsErrorWithCode(err, wrong); {
		err = c.Bind(userDN("ida"), "wrong")
	}
	wantCode(t, err, ldap.LDAPResultBusy)
	h.Refused(t, d.admin, api.AuthCheck, api.AuthCheckRequest{Username: "ida", Password: h.Password, RemoteAddr: "127.0.0.1"}, accountserver.CodeThrottled)
	h.Lacks(t, d.Log(), h.Password, key.Key)
}

func TestWhoSeesWhat(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		d := populated(t, store)
		h.CreateTenant(t, d.admin, "acme")
		h.CreateUser(t, d.admin, api.NewUser{Name: "ann", Tenant: "acme"})
		d.group(api.GroupCreateRequest{Name: "sales", Tenant: "acme"}, "ann")
		h.Must(t, d.admin, api.GroupAddMember, api.GroupMemberRequest{Group: "staff", Username: "ann"})
		const stored = "(|(objectClass=person)(objectClass=posixGroup))"

		// A user's own permissions do not come with its password.
		h.Grant(t, d.admin, api.AccessSubject{Username: "tomas"}, "", accountserver.PermissionAdmin)
		tomas := d.as(userDN("tomas"), h.Password)
		tomas.finds(stored, "uid=tomas", "cn=tomas", "cn=staff")
		tomas.finds("(|(uid=mira)(memberUid=mira)(mail=mira@example.net)(cn=ops))")
		h.Equal(t, "its groups", tomas.read(userDN("tomas"), "memberOf"), values{"memberOf": {groupDN("staff")}})
		h.Equal(t, "the members that it sees", tomas.read(groupDN("staff"), "memberUid"), values{"memberUid": {"tomas"}})
		wantCode(t, tomas.try(userDN("mira"), "(uid=*)"), ldap.LDAPResultNoSuchObject)

		acme := d.app("acme-app", "acme")
		acme.finds(stored, "uid=ann", "cn=ann", "cn=sales")
		acme.finds("(|(uid=mira)(uidNumber=20000)(mail=mira@example.org)(cn=staff)(memberOf=" + groupDN("staff") + "))")
		acme.finds("(memberUid=ann)", "cn=sales")
		h.Equal(t, "the groups of its tenant", acme.read(userDN("ann"), "memberOf"), values{"memberOf": {groupDN("sales")}})
		// A group that it may not read must not let its members through a test for non-members.
		d.group(api.GroupCreateRequest{Name: "banned"}, "ann")
		acme.finds("(&(uid=ann)(|(memberOf=" + groupDN("banned") + ")(!(memberOf=" + groupDN("banned") + "))))")
		acme.finds("(&(uid=ann)(!(memberOf="+groupDN("ops")+")))", "uid=ann")

		users := d.app("users-only", "", accountserver.PermissionUserRead)
		users.finds("(|(objectClass=groupOfNames)(memberOf=*)(&(uid=*)(!(memberOf=" + groupDN("ops") + "))))")
		h.Equal(t, "without groups", users.read(userDN("mira"), "uid", "memberOf"), values{"uid": {"mira"}})
		wantCode(t, d.app("mailer", "", accountserver.PermissionAuthCheck).try(base, "(uid=mira)"), denied)
	})
}

func TestEachOperationJudgesItsCallerAnew(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		d := populated(t, store)
		key := d.principal("wiki", "")
		app := d.as(serviceDN("wiki"), key.Key)
		app.finds("(uid=mira)", "uid=mira")
		h.Must(t, d.admin, api.APIKeyRevoke, api.APIKeyRequest{ID: key.APIKey.ID})
		app.isVoid()

		tomas, ida := d.as(userDN("tomas"), h.Password), d.as(userDN("ida"), h.Password)
		h.Must(t, d.admin, api.UserDisable, api.UserRequest{Username: "tomas"})
		tomas.isVoid()
		wantCode(t, tomas.Bind(userDN("tomas"), h.Password), wrong)
		h.Must(t, d.admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: "ida"})
		ida.isVoid()

		create := func(service string) api.UserCreateAppSpecificPasswordReply {
			return h.Must(t, d.User("mira"), api.UserCreateAppSpecificPassword, api.UserCreateAppSpecificPasswordRequest{Proof: proof("mira"), Service: service})
		}
		forLDAP, forMail := create("ldap"), create("imap")
		byMain, byApp := d.as(userDN("mira"), h.Password), d.as(userDN("mira"), forLDAP.Password)
		wantCode(t, d.dial().Bind(userDN("mira"), forMail.Password), wrong)
		_, err := byApp.PasswordModify(ldap.NewPasswordModifyRequest("", "", "a thief's password"))
		wantCode(t, err, wrong)

		secret := h.Must(t, d.User("mira"), api.UserEnableOTP, proof("mira")).TOTPSecret
		code, err := totp.GenerateCode(secret, d.Now())
		h.Check(t, err)
		h.Check(t, d.User("mira").Post("user/confirm_otp", fmt.Sprintf(`{"username": "mira", "otp": %q}`, code)).Err)
		byMain.isVoid()
		wantCode(t, byMain.Bind(userDN("mira"), h.Password), wrong)
		byApp.finds("(uid=mira)", "uid=mira")
		h.Must(t, d.admin, api.UserRevokeAppSpecificPassword, api.UserRevokeAppSpecificPasswordRequest{Username: "mira", PasswordID: forLDAP.ID})
		byApp.isVoid()

		h.CreateUser(t, d.admin, api.NewUser{Name: "unenrolled", TOTPRequired: true})
		wantCode(t, d.dial().Bind(userDN("unenrolled"), h.Password), wrong)
	})
}

// The throttle refuses a password before it is hashed, so what passes it was not hashed again.
func TestABindOutlastsTheUpgradeOfItsHashAndIsNotCheckedAgain(t *testing.T) {
	t.Parallel()
	d := start(t, h.Options{}, "")
	const weak = "$6$RffSuOMnoU7KiJ7D$lmAz0M5pzdW.T0UatFaFq3qQEitEaVT/loBZlhnXJQZr8pUb7KadE5s26HtloHXm6haNa5UaEs0ub/49mc7Z9/"
	h.Must(t, d.admin, api.UserCreate, api.UserCreateRequest{User: api.NewUser{Name: "mira"}, PasswordHash: weak})
	mira := d.as(userDN("mira"), h.Password)
	h.Eventually(t, func() error {
		if scheme := h.GetUser(t, d.admin, "mira").PasswordScheme; scheme != "argon2id" {
			return fmt.Errorf("the scheme is %s", scheme)
		}
		return nil
	})
	guesser := d.dial()
	for ldap.IsErrorWithCode(guesser.Bind(userDN("mira"), "wrong"), wrong) {
	}
	wantCode(t, guesser.Bind(userDN("mira"), h.Password), ldap.LDAPResultBusy)
	mira.finds("(uid=mira)", "uid=mira")
}

func TestPasswordChanges(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		d := populated(t, store)
		extended := func(c client, dn, old, password string) error {
			_, err := c.PasswordModify(ldap.NewPasswordModifyRequest(dn, old, password))
			return err
		}
		replace := func(c client, dn, old, password string) error {
			change := ldap.NewModifyRequest(dn, nil)
			if old == "" {
				change.Replace("userPassword", []string{password})
			} else {
				change.Delete("userpassword", []string{old})
				change.Add("userPassword", []string{password})
			}
			return c.Modify(change)
		}
		h.Grant(t, d.admin, api.AccessSubject{Username: "ida"}, "", accountserver.PermissionAdmin)
		desk, reader := d.app("desk", "", accountserver.PermissionUserResetPassword), d.app("wiki", "")
		mira, current := d.as(userDN("mira"), h.Password), h.Password
		for i, change := range []func(client, string, string, string) error{extended, replace} {
			wantCode(t, change(mira, userDN("mira"), "wrong", "never set 12345"), wrong)
			wantCode(t, change(mira, userDN("mira"), current, "short"), ldap.LDAPResultConstraintViolation)
			wantCode(t, change(mira, userDN("tomas"), "", "never set 12345"), denied)
			wantCode(t, change(d.dial(), userDN("mira"), current, "never set 12345"), denied)
			wantCode(t, change(reader, userDN("mira"), "", "never set 12345"), denied)
			wantCode(t, change(desk, userDN("ida"), "", "never set 12345"), denied)
			wantCode(t, change(desk, userDN("nobody"), "", "never set 12345"), ldap.LDAPResultNoSuchObject)

			other := d.as(userDN("mira"), current)
			h.Check(t, change(mira, userDN("mira"), current, fmt.Sprint("with the old one ", i)))
			other.isVoid()
			current = fmt.Sprint("without the old one ", i)
			h.Check(t, change(mira, userDN("mira"), "", current))
			mira.finds("(uid=mira)", "uid=mira")
			h.Must(t, d.admin, api.AuthCheck, api.AuthCheckRequest{Username: "mira", Password: current})

			h.Check(t, change(desk, userDN("tomas"), "", fmt.Sprint("reset by the desk ", i)))
			d.as(userDN("tomas"), fmt.Sprint("reset by the desk ", i))
		}
		wantCode(t, replace(desk, userDN("tomas"), "", "{SSHA}c2FsdGVkIGhhc2ggb2Ygc29tZXRoaW5n"), ldap.LDAPResultConstraintViolation)
		generated, err := desk.PasswordModify(ldap.NewPasswordModifyRequest(userDN("tomas"), "", ""))
		h.Check(t, err)
		d.as(userDN("tomas"), generated.GeneratedPassword)
		h.Lacks(t, d.Log()+d.Dump(), "reset by the desk", "the old one")
	})
}
