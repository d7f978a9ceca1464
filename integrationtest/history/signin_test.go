package history_test

import (
	"errors"
	"fmt"
	"net"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/maxmind/mmdbwriter"
	"github.com/maxmind/mmdbwriter/mmdbtype"
	"github.com/pquerna/otp/totp"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

// geoFile puts address in Norway.
func geoFile(t *testing.T) string {
	tree, err := mmdbwriter.New(mmdbwriter.Options{DatabaseType: "Country", IncludeReservedNetworks: true})
	h.Check(t, err)
	_, network, err := net.ParseCIDR(address + "/24")
	h.Check(t, err)
	h.Check(t, tree.Insert(network, mmdbtype.Map{"country": mmdbtype.Map{"iso_code": mmdbtype.String("NO")}}))
	var file strings.Builder
	_, err = tree.WriteTo(&file)
	h.Check(t, err)
	return file.String()
}

func signIn(t *testing.T, c *h.Caller, name, device string) api.LoginReply {
	t.Helper()
	return h.Must(t, c, api.AuthLogin, api.AuthLoginRequest{
		LoginName: api.LoginName{Username: name}, Password: h.Password, Service: "panel",
		DeviceInfo: &api.DeviceInfo{ID: device, RemoteAddr: address, UserAgent: agent},
	})
}

// intoNextHour moves the clock to 20 minutes past, so that a test stays in one period.
func intoNextHour(s *h.Server) {
	s.Advance(s.Now().Truncate(time.Hour).Add(80 * time.Minute).Sub(s.Now()))
}

// keepsNoTrace wants no address, no User-Agent, and no time since from beside the user.
func keepsNoTrace(t *testing.T, s *h.Server, user accountserver.User, from time.Time, logged int) {
	t.Helper()
	dump := s.Dump()
	h.Lacks(t, dump+s.Log(), address, "Telltale")
	h.Lacks(t, s.Log()[logged:], user.Name, user.ID)
	milliseconds := regexp.MustCompile(`\b\d{13}\b`)
	for row := range strings.Lines(dump) {
		if !strings.Contains(row, user.Name) && !strings.Contains(row, user.ID) {
			continue
		}
		for _, digits := range milliseconds.FindAllString(row, -1) {
			if at, _ := strconv.ParseInt(digits, 10, 64); at >= from.UnixMilli() && at <= s.Now().UnixMilli() {
				t.Errorf("an exact time stands in %s", row)
			}
		}
	}
}

func TestOurOwnSignIns(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) {
		s := h.Start(t, h.Options{
			Store: store, Config: "login_history: {geoip_file: geo.mmdb, retention: 30d}", Files: map[string]string{"geo.mmdb": geoFile(t)},
		})
		admin := s.Admin()
		mira := h.CreateUser(t, admin, api.NewUser{Name: "mira"})
		intoNextHour(s)
		s.Advance(time.Second)
		from, logged := s.Now(), len(s.Log())
		first := signIn(t, admin, "mira", "laptop")
		h.Equal(t, "new devices", []bool{first.NewDevice, signIn(t, admin, "mira", "laptop").NewDevice, signIn(t, admin, "mira", "").NewDevice}, []bool{true, false, false})
		own := s.Bearer(first.Token)
		h.Equal(t, "devices", h.Must(t, admin, api.GetUserDevices, api.UserRequest{Username: "mira"}).Devices, []api.KnownDevice{{
			DeviceInfo: api.LoggedDevice{ID: "laptop", RemoteZone: "NO"}, FirstSeen: from.Truncate(time.Hour), LastSeen: from.Truncate(time.Hour), NumLogins: 2,
		}})
		h.Must(t, own, api.AuthLogout, api.SessionTokenRequest{})

		check := api.AuthCheckRequest{Username: "mira", Password: h.Password, Service: "imap", RemoteAddr: address}
		for i := range 6 {
			h.Must(t, admin, api.AuthCheck, check)
			if s.Advance(time.Minute); i == 3 {
				s.Restart()
				admin = s.Admin()
			}
		}
		h.Equal(t, "entries after six checks", len(logsOf(t, admin, "mira")), 5)
		keepsNoTrace(t, s, mira, from, logged)
		s.Advance(time.Hour)
		h.Must(t, admin, api.AuthCheck, check)

		const password = "violet harbour 92"
		h.Must(t, admin, api.UserChangePassword, api.UserChangePasswordRequest{Proof: api.Proof{Username: "mira", CurPassword: h.Password}, Password: password})
		proof := api.Proof{Username: "mira", CurPassword: password}
		code, err := totp.GenerateCode(h.Must(t, admin, api.UserEnableOTP, proof).TOTPSecret, s.Now())
		h.Check(t, err)
		h.Must(t, admin, api.UserConfirmOTP, api.UserConfirmOTPRequest{Username: "mira", OTP: code})
		h.Must(t, admin, api.UserResetSecondFactors, api.UserRequest{Username: "mira"})
		h.Must(t, admin, api.UserResetPassword, api.UserResetPasswordRequest{Username: "mira"})
		var types []string
		for _, entry := range logsOf(t, admin, "mira") {
			types = append(types, string(entry.Type))
		}
		slices.Sort(types)
		h.Equal(t, "types", strings.Join(types, " "), "login login login login login logout otp_disabled otp_enabled password_change password_reset")

		s.Advance(31 * day)
		h.Eventually(t, func() error {
			if dump := s.Dump(); regexp.MustCompile(`login_(entries|devices|countries): `).MatchString(dump) {
				return errors.New("old rows remain")
			}
			return nil
		})
		h.Equal(t, "last logins outlive the entries", len(h.Must(t, admin, api.GetLastLogin, api.GetLastLoginRequest{Username: "mira"}).Results), 2)
		h.Must(t, admin, api.AddLog, api.AddLogRequest{Log: &api.LogEntry{Username: "mira", Type: "login", DeviceInfo: &api.LoggedDevice{ID: "a", RemoteZone: "NO"}}})
		h.Must(t, admin, api.UserDelete, api.UserRequest{Username: "mira"})
		h.Lacks(t, s.Dump(), "login_entries: ", "login_devices: ", "login_countries: ", "last_logins: ")
	})
}

func TestEntriesWaitForTheirShardsRemote(t *testing.T) {
	t.Parallel()
	up, down := startStandalone(t, ""), startStandalone(t, "")
	down.Stop()
	portOf := func(m standalone) string { return strings.TrimPrefix(m.addr, "127.0.0.1:") }
	s := h.Start(t, h.Options{Config: fmt.Sprintf(
		"user_meta_server: {url: 'http://127.0.0.1:{shard}', sharded: true}\nshards: {available: {user: [%q, %q]}}", portOf(up), portOf(down))})
	admin := s.Admin()
	h.CreateUser(t, admin, api.NewUser{Name: "ulla", Shard: portOf(up)})
	h.CreateUser(t, admin, api.NewUser{Name: "dora", Shard: portOf(down)})
	h.Equal(t, "new devices", []bool{signIn(t, admin, "dora", "a").NewDevice, signIn(t, admin, "dora", "a").NewDevice}, []bool{true, false})
	signIn(t, admin, "ulla", "b")
	h.Refused(t, admin, api.GetUserLogs, api.GetUserLogsRequest{Username: "dora"}, accountserver.CodeUnavailable)
	h.Refused(t, admin, api.GetUserLogs, api.GetUserLogsRequest{Username: "nobody"}, accountserver.CodeInvalid, "username")
	dump := s.Dump()
	h.Contains(t, dump, "history.send")
	h.Lacks(t, dump+s.Log(), address, "Telltale")

	down.Restart(t)
	atUp, atDown := up.caller(t, "http"), down.caller(t, "http")
	h.Eventually(t, func() error {
		s.Advance(time.Second)
		if len(logsOf(t, atDown, "dora")) != 2 || len(logsOf(t, atUp, "ulla")) != 1 {
			return errors.New("the entries have not arrived")
		}
		return nil
	})
	h.Equal(t, "entries on the wrong shard", len(logsOf(t, atUp, "dora"))+len(logsOf(t, atDown, "ulla")), 0)

	tenantReader := s.Principal("acme", accountserver.PermissionHistoryRead)
	h.CreateUser(t, admin, api.NewUser{Name: "nina", Tenant: "acme", Shard: portOf(down)})
	h.Must(t, atDown, api.AddLog, api.AddLogRequest{Log: &api.LogEntry{Username: "nina", Type: "login", Timestamp: time.Now().Add(-2 * day)}})
	h.Equal(t, "an earlier nina's entries", []int{
		len(logsOf(t, admin, "nina")), len(logsOf(t, s.User("nina"), "nina")), len(logsOf(t, tenantReader, "nina")),
	}, []int{1, 0, 0})
	h.Equal(t, "unused", h.Must(t, admin, api.GetUnusedAccounts, api.GetUnusedAccountsRequest{Usernames: []string{"nina", "nobody"}, Days: 5}).UnusedUsernames, []string{"nobody"})

	down.Stop()
	s.Advance(40 * day)
	h.Refused(t, admin, api.UserDisableUnused, api.UserDisableUnusedRequest{Days: 30}, accountserver.CodeUnavailable)
	h.Equal(t, "status", h.GetUser(t, admin, "ulla").Status, accountserver.UserActive)
}
