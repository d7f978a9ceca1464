# How accountctl reaches the account server from the git host. Install it as
# /etc/accountctl-git/config.yml, with the two files beside it.
url: https://127.0.0.1:4040
ca: ca.pem
key_file: git.key
