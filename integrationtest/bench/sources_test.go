package bench_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"accountserver/integrationtest/harness"
)

// BenchmarkRealmGrowth imports a Keycloak realm that stands on one line, at two sizes and
// with and without a group for each user. Equal peaks mean that the file is streamed.
func BenchmarkRealmGrowth(b *testing.B) {
	for _, c := range []struct{ users, groups int }{{5_000, 0}, {20_000, 0}, {5_000, 1}} {
		b.Run(fmt.Sprint(c.users, "_users_", c.groups, "_groups"), func(b *testing.B) {
			s := startSeeded(b, 0, "")
			harness.Binary(b, "accountctl")
			users := make([]string, c.users)
			for i := range users {
				groups := strings.Repeat(fmt.Sprintf(`"/team%d"`, i%50), c.groups)
				users[i] = fmt.Sprintf(`{"username":%q,"enabled":true,"groups":[%s],"self":%q}`, userName(i), groups, strings.Repeat("x", 2000))
			}
			realm := `{"realm":"bench","users":[` + strings.Join(users, ",") + "]}"
			s.WriteFile("realm.json", realm)
			began := time.Now()
			output, peak := accountctl(b, s, "import", "realm.json")
			harness.Contains(b, output, fmt.Sprint(c.users, " created"))
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(float64(c.users)/time.Since(began).Seconds(), "imported/s")
			b.ReportMetric(float64(len(realm))/1e6, "file_MB")
			b.ReportMetric(peak, "import_client_MB")
		})
	}
}
