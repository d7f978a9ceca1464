package manual_test

import (
	"testing"

	"accountserver/integrationtest/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }
