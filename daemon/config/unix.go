package config

import (
	"strings"

	"accountserver/validators"
)

// maxHomePattern leaves room in a home for the longest user name.
const maxHomePattern = 255

// Unix is the unix section.
type Unix struct {
	// Home has %u for the user's name. It and Shell are "" unless they are given.
	Home     string `yaml:"home"`
	Shell    string `yaml:"shell"`
	FirstGID int64  `yaml:"first_gid"`
}

func (u *Unix) setDefaults() { u.FirstGID = validators.DefaultFirstGID }

func (u *Unix) check(c *checker) {
	var err error
	if u.Home != "" {
		if u.Home, err = validators.Home(u.Home); err != nil {
			c.fault("home", "%v", err)
		} else if strings.Count(u.Home, "%") != strings.Count(u.Home, "%u") || strings.Count(u.Home, "%u") > 2 || len(u.Home) > maxHomePattern {
			c.fault("home", "must be a path of at most %d bytes in which %% stands only in %%u, the user's name, and at most twice", maxHomePattern)
		}
	}
	if u.Shell != "" {
		if u.Shell, err = validators.Shell(u.Shell); err != nil {
			c.fault("shell", "%v", err)
		}
	}
	between(c, "first_gid", u.FirstGID, 1, validators.MaxGID)
}
