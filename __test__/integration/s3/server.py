"""An S3 server on loopback, and AWS's own client, at the command of the tests: a line of tab-separated words each."""

import logging
import os
import sys

import boto3
from moto.server import ThreadedMotoServer

logging.disable(logging.WARNING)
answers, sys.stdout = sys.stdout, sys.stderr
server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
server.start()
endpoint = "http://127.0.0.1:%d" % server.get_host_and_port()[1]
s3 = boto3.client("s3", "us-east-1", endpoint_url=endpoint, aws_access_key_id="test", aws_secret_access_key="test")
BUCKET = {"Bucket": "bucket"}
s3.create_bucket(**BUCKET)


def put(key, text):
    s3.put_object(**BUCKET, Key=key, Body=text.encode(), ACL="public-read")
    return "done"


def keys(prefix):
    pages = s3.get_paginator("list_objects_v2").paginate(**BUCKET, Prefix=prefix)
    return " ".join(item["Key"] for page in pages for item in page.get("Contents", []))


def describe(key):
    """An object's encryption, its storage class, and whom its ACL names beside its owner."""
    head = s3.head_object(**BUCKET, Key=key)
    grantees = [grant["Grantee"] for grant in s3.get_object_acl(**BUCKET, Key=key)["Grants"]]
    groups = [grantee["URI"].split("/")[-1] for grantee in grantees if "URI" in grantee]
    return " ".join([head.get(name, "-") for name in ("ServerSideEncryption", "SSEKMSKeyId", "StorageClass")] + groups)


COMMANDS = {
    "describe": describe,
    "put": put,
    "list": keys,
    "size": lambda key: s3.head_object(**BUCKET, Key=key)["ContentLength"],
    "uploads": lambda: len(s3.list_multipart_uploads(**BUCKET).get("Uploads", [])),
}

print(endpoint, file=answers, flush=True)
for line in sys.stdin:
    command, *words = line.rstrip("\n").split("\t")
    print(COMMANDS[command](*words), file=answers, flush=True)
os._exit(0)
