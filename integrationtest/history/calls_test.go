package history_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"accountserver"
	"accountserver/api"
	h "accountserver/integrationtest/harness"
	"accountserver/integrationtest/servers"
)

const (
	day     = 24 * time.Hour
	address = "198.51.100.77"
	agent   = "Mozilla/5.0 (Telltale 9)"
)

func TestTheCallsInsideTheAccountServer(t *testing.T) {
	h.EachStore(t, func(t *testing.T, store h.Store) { sevenCalls(t, h.Start(t, h.Options{Store: store}).Admin()) })
}

func TestTheCallsOnTheStandaloneServer(t *testing.T) {
	t.Parallel()
	sevenCalls(t, startStandalone(t, "").caller(t, "http"))
}

func TestTheCallsThroughARemote(t *testing.T) {
	t.Parallel()
	ca := servers.NewCA(t)
	m, own := startStandalone(t, withTLS(t, ca, "{path: /api/, cn: accounts}")), ca.Issue(t, "accounts")
	s := h.Start(t, h.Options{Config: fmt.Sprintf("user_meta_server: {url: 'https://%s', tls_config: {cert: %q, key: %q, ca: %q}}",
		m.addr, own.CertFile, own.KeyFile, ca.File)})
	sevenCalls(t, s.Admin())
	h.Lacks(t, s.Dump(), "login_entries: ", "cookie-1")
}

func logsOf(t *testing.T, c *h.Caller, name string) []api.LogEntry {
	t.Helper()
	return h.Must(t, c, api.GetUserLogs, api.GetUserLogsRequest{Username: name}).Results
}

// answers waits for a reply, letter for letter, since a remote's writes pass through the outbox.
func answers(t *testing.T, c *h.Caller, call, request, want string) {
	t.Helper()
	h.Eventually(t, func() error {
		response := c.Post(call, request)
		h.Check(t, response.Err)
		if got := strings.TrimSpace(string(response.Body)); got != want {
			return fmt.Errorf("%s %s:\n got %s\nwant %s", call, request, got, want)
		}
		return nil
	})
}

func sevenCalls(t *testing.T, c *h.Caller) {
	hour := time.Now().UTC().Truncate(time.Hour)
	exact := func(days time.Duration) string { return hour.Add(17*time.Minute - days*day).Format(time.RFC3339) }
	rounded := func(days time.Duration) string { return hour.Add(-days * day).Format(time.RFC3339) }
	write := func(call, format string, args ...any) {
		t.Helper()
		answers(t, c, call, fmt.Sprintf(format, args...), "{}")
	}
	const sent = `{"id":"cookie-1","remote_addr":"` + address + `","remote_zone":"it","user_agent":"` + agent + `","browser":"Firefox","os":"Linux","mobile":false}`
	const kept = `{"id":"cookie-1","remote_addr":"","remote_zone":"IT","user_agent":"","browser":"Firefox","os":"Linux","mobile":false}`

	answers(t, c, "get_user_logs", `{"username":"mira"}`, `{"result":[]}`)
	write("add_log", `{"log":{"timestamp":%q,"username":"Mira","log_type":"login","message":"from 2001:db8::7","service":"web","login_method":"otp","device_info":%s},"new":1}`, exact(3), sent)
	write("add_log", `{"log":{"timestamp":%q,"username":"mira","log_type":"login","service":"web","device_info":%s}}`, exact(9), sent)
	write("add_log", `{"log":{"timestamp":%q,"username":"mira","log_type":"logout"}}`, exact(2))
	write("set_last_login", `{"last_login":{"timestamp":%q,"username":"mira","service":"imap"}}`, exact(5))
	write("set_last_login", `{"last_login":{"timestamp":%q,"username":"mira","service":"imap"}}`, exact(50))
	write("set_last_login", `{"last_login":{"timestamp":%q,"username":"old","service":"imap"}}`, exact(500))

	logout := fmt.Sprintf(`{"timestamp":%q,"username":"mira","log_type":"logout"}`, rounded(2))
	login := fmt.Sprintf(`{"timestamp":%q,"username":"mira","log_type":"login","message":"from [removed]","service":"web","login_method":"otp","device_info":%s}`, rounded(3), kept)
	answers(t, c, "get_user_logs", `{"username":"MIRA","max_days":5,"limit":0}`, `{"result":[`+logout+`,`+login+`]}`)
	answers(t, c, "get_user_logs", `{"username":"mira","limit":1}`, `{"result":[`+logout+`]}`)
	answers(t, c, "get_user_devices", `{"username":"mira"}`,
		fmt.Sprintf(`{"devices":[{"device_info":%s,"first_seen":%q,"last_seen":%q,"num_logins":2}]}`, kept, rounded(9), rounded(3)))
	answers(t, c, "check_device", `{"username":"mira","device_info":`+sent+`}`, `{"seen":true,"usual_zone":true}`)
	answers(t, c, "check_device", `{"username":"mira","device_info":{"id":"cookie-2","remote_zone":"FR"}}`, `{"seen":false,"usual_zone":false}`)
	answers(t, c, "check_device", `{"username":"old","device_info":{"id":"cookie-1"}}`, `{"seen":false}`)
	imap := fmt.Sprintf(`{"timestamp":%q,"username":"mira","service":"imap"}`, rounded(5))
	answers(t, c, "get_last_login", `{"username":"mira","service":"imap"}`, `{"result":[`+imap+`]}`)
	answers(t, c, "get_last_login", `{"username":"mira"}`, fmt.Sprintf(`{"result":[%s,{"timestamp":%q,"username":"mira","service":"web"}]}`, imap, rounded(3)))
	answers(t, c, "get_unused_accounts", `{"usernames":["never","Mira","Old","old"],"days":30}`, `{"unused_usernames":["never","Old"]}`)

	many := api.GetUnusedAccountsRequest{Usernames: []string{"mira"}, Days: 30}
	for i := range 99_999 {
		many.Usernames = append(many.Usernames, fmt.Sprintf("someone-%06d", i))
	}
	h.Equal(t, "unused of 100,000", len(h.Must(t, c, api.GetUnusedAccounts, many).UnusedUsernames), 99_999)

	for _, bad := range [][3]string{
		{"add_log", `{}`, "log"},
		{"add_log", `{"log":{"log_type":"login"}}`, "log.username"},
		{"add_log", `{"log":{"username":"mira"}}`, "log.log_type"},
		{"add_log", `{"log":{"username":"mira","log_type":"dance"}}`, "log.log_type"},
		{"add_log", `{"log":{"username":"mira","log_type":"login","timestamp":"2999-01-01T00:00:00Z"}}`, "log.timestamp"},
		{"set_last_login", `{"last_login":null}`, "last_login"},
		{"set_last_login", `{"last_login":{"username":"mira"}}`, "last_login.service"},
		{"get_user_logs", `{"username":"mira","limit":-1}`, "limit"},
		{"get_user_devices", `{}`, "username"},
		{"get_last_login", `{"username":"` + strings.Repeat("x", 300) + `"}`, "username"},
		{"check_device", `{"username":"mira"}`, "device_info"},
		{"get_unused_accounts", `{"usernames":["mira"]}`, "days"},
	} {
		h.IsError(t, c.Post(bad[0], bad[1]).Err, accountserver.CodeInvalid, bad[2])
	}
}
