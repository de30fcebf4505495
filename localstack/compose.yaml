# Untested: see README.md. 4.14.0 is the last LocalStack image that runs without a token.
services:
  localstack:
    image: localstack/localstack:4.14.0
    ports:
      - 127.0.0.1:4566:4566
    environment:
      SERVICES: s3,sts,iam,kms
    configs:
      - source: two-accounts
        target: /etc/localstack/init/ready.d/two-accounts.sh
        mode: 0755

configs:
  two-accounts:
    # LocalStack takes an access key id of twelve digits as the account's number.
    content: |
      #!/bin/sh
      set -e
      export AWS_SECRET_ACCESS_KEY=test
      AWS_ACCESS_KEY_ID=111111111111 awslocal s3 mb s3://source
      AWS_ACCESS_KEY_ID=222222222222 awslocal s3 mb s3://target
