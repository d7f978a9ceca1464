package config

import "path/filepath"

// Path names a local file. After a load it is empty or absolute: a relative one
// starts at the configuration file's folder, not at the working directory.
type Path string

func (p Path) String() string { return string(p) }

func resolvePath(dir, name string) Path {
	if name == "" || filepath.IsAbs(name) {
		return Path(name)
	}
	return Path(filepath.Join(dir, name))
}
