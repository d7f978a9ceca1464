package config

// SelfService is the self_service section: what users may do for themselves.
type SelfService struct {
	Export     bool `yaml:"export"`
	ListGroups bool `yaml:"list_groups"`
	Renew      bool `yaml:"renew"`
	Delete     bool `yaml:"delete"`
	// DeleteGrace is the time from a user's request to its deletion.
	DeleteGrace Duration `yaml:"delete_grace"`
}

func (s *SelfService) setDefaults() { s.DeleteGrace = 14 * day }

func (s *SelfService) check(c *checker) {
	if s.DeleteGrace < day || s.DeleteGrace > 365*day {
		c.fault("delete_grace", "must be between 1d and 365d")
	}
}
