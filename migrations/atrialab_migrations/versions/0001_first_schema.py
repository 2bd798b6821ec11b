"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "beat_measurements",
        sa.Column("result_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("lead", NAME, nullable=False),
        sa.Column("name", NAME, nullable=False),
        sa.Column("sample", sa.Double(), nullable=False),
        sa.Column("value", sa.Double(), nullable=True),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("result_id", "lead", "name", "sample", name="pk_beat_measurements"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "beats",
        sa.Column("result_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("sample", sa.BigInteger(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("result_id", "sample", name="pk_beats"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "blobs",
        sa.Column("digest", NAME, nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("digest", name="pk_blobs"),
    )
    op.create_table(
        "classes",
        sa.Column("result_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("lead", NAME, nullable=False),
        sa.Column("peak", sa.Double(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("polarity", sa.Text(), nullable=False),
        sa.Column("evidence", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("result_id", "lead", "peak", name="pk_classes"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "cycles",
        sa.Column("result_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("lead", NAME, nullable=False),
        sa.Column("beat", sa.BigInteger(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("stop", sa.BigInteger(), nullable=False),
        sa.Column("converged", sa.Boolean(), nullable=False),
        sa.Column("rmse", sa.Double(), nullable=True),
        sa.Column("pr_ms", sa.Double(), nullable=True),
        sa.Column("qrs_ms", sa.Double(), nullable=True),
        sa.Column("qt_ms", sa.Double(), nullable=True),
        sa.Column("parameters", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("result_id", "lead", "beat", name="pk_cycles"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "datasets",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_datasets"),
        sa.UniqueConstraint("name", name="uq_datasets_name"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "environments",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", NAME, nullable=False),
        sa.Column("versions", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_environments"),
        sa.UniqueConstraint("key", name="uq_environments_key"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "measurements",
        sa.Column("result_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("lead", NAME, nullable=False),
        sa.Column("name", NAME, nullable=False),
        sa.Column("value", sa.Double(), nullable=True),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("result_id", "lead", "name", name="pk_measurements"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "methods",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", NAME, nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("spec", sa.Text(), nullable=False),
        sa.Column("parameters", sa.JSON(), nullable=False),
        sa.Column("citation", sa.Text(), nullable=False),
        sa.Column("imported", sa.Boolean(), nullable=False),
        sa.Column("seen", sa.JSON(), nullable=False),
        sa.Column("beats_method_id", sa.Integer(), nullable=True),
        sa.Column("waves_method_id", sa.Integer(), nullable=True),
        sa.ForeignKeyConstraint(
            ["beats_method_id"],
            ["methods.id"],
            name="fk_methods_beats_method_id",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["waves_method_id"],
            ["methods.id"],
            name="fk_methods_waves_method_id",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("id", name="pk_methods"),
        sa.UniqueConstraint("key", name="uq_methods_key"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "records",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", NAME, nullable=False),
        sa.Column("fs", sa.Double(), nullable=False),
        sa.Column("samples", sa.BigInteger(), nullable=False),
        sa.Column("leads", sa.JSON(), nullable=False),
        sa.Column("gains", sa.JSON(), nullable=False),
        sa.Column("baselines", sa.JSON(), nullable=False),
        sa.Column("calibrated", sa.Boolean(), nullable=False),
        sa.Column("fingerprints", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_records"),
        sa.UniqueConstraint("key", name="uq_records_key"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "spans",
        sa.Column("result_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("lead", NAME, nullable=False),
        sa.Column("start", sa.Double(), nullable=False),
        sa.Column("stop", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("result_id", "lead", "start", "stop", name="pk_spans"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "waves",
        sa.Column("result_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("kind", NAME, nullable=False),
        sa.Column("lead", NAME, nullable=False),
        sa.Column("peak", sa.Double(), nullable=False),
        sa.Column("onset", sa.Double(), nullable=True),
        sa.Column("offset", sa.Double(), nullable=True),
        sa.Column("confidence", sa.Double(), nullable=True),
        sa.PrimaryKeyConstraint("result_id", "kind", "lead", "peak", name="pk_waves"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "assets",
        sa.Column("kind", NAME, nullable=False),
        sa.Column("name", NAME, nullable=False),
        sa.Column("digest", NAME, nullable=False),
        sa.Column("details", sa.JSON(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(["digest"], ["blobs.digest"], name="fk_assets_digest"),
        sa.PrimaryKeyConstraint("kind", "name", name="pk_assets"),
    )
    op.create_table(
        "checkpoints",
        sa.Column("result_key", NAME, nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("stop", sa.BigInteger(), nullable=False),
        sa.Column("record_id", sa.Integer(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.Column("data", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["record_id"], ["records.id"], name="fk_checkpoints_record_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("result_key", "start", "stop", name="pk_checkpoints"),
    )
    op.create_table(
        "chunks",
        sa.Column("record_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("digest", NAME, nullable=False),
        sa.ForeignKeyConstraint(["digest"], ["blobs.digest"], name="fk_chunks_digest"),
        sa.ForeignKeyConstraint(
            ["record_id"], ["records.id"], name="fk_chunks_record_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("record_id", "number", name="pk_chunks"),
    )
    op.create_index("ix_chunks_digest", "chunks", ["digest"], unique=False)
    op.create_table(
        "dataset_records",
        sa.Column("dataset_id", sa.Integer(), nullable=False),
        sa.Column("record_id", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("tags", sa.JSON(), nullable=False),
        sa.Column("notes", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["dataset_id"],
            ["datasets.id"],
            name="fk_dataset_records_dataset_id",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["record_id"], ["records.id"], name="fk_dataset_records_record_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("dataset_id", "record_id", name="pk_dataset_records"),
        sa.UniqueConstraint("dataset_id", "name", name="uq_dataset_records_dataset_id_name"),
    )
    op.create_index("ix_dataset_records_record_id", "dataset_records", ["record_id"], unique=False)
    op.create_table(
        "results",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", NAME, nullable=False),
        sa.Column("record_id", sa.Integer(), nullable=False),
        sa.Column("method_id", sa.Integer(), nullable=False),
        sa.Column("beats_id", sa.Integer(), nullable=True),
        sa.Column("waves_id", sa.Integer(), nullable=True),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("traceback", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.Column("row_count", sa.BigInteger(), nullable=False),
        sa.Column("checksum", sa.BigInteger(), nullable=False),
        sa.Column("extra_names", sa.JSON(), nullable=False),
        sa.Column("environment_id", sa.Integer(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.ForeignKeyConstraint(
            ["beats_id"], ["results.id"], name="fk_results_beats_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["environment_id"],
            ["environments.id"],
            name="fk_results_environment_id",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["method_id"], ["methods.id"], name="fk_results_method_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["record_id"], ["records.id"], name="fk_results_record_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["waves_id"], ["results.id"], name="fk_results_waves_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_results"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_results_beats_id", "results", ["beats_id"], unique=False)
    op.create_index("ix_results_record_id", "results", ["record_id"], unique=False)
    op.create_index("ix_results_waves_id", "results", ["waves_id"], unique=False)
    op.create_index(
        "uq_results_key",
        "results",
        ["key"],
        unique=True,
        sqlite_where=sa.text("status <> 'failed'"),
        postgresql_where=sa.text("status <> 'failed'"),
    )
    op.create_table(
        "arrays",
        sa.Column("result_id", sa.Integer(), nullable=False),
        sa.Column("digest", NAME, nullable=False),
        sa.ForeignKeyConstraint(["digest"], ["blobs.digest"], name="fk_arrays_digest"),
        sa.ForeignKeyConstraint(
            ["result_id"], ["results.id"], name="fk_arrays_result_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("result_id", name="pk_arrays"),
    )
    op.create_index("ix_arrays_digest", "arrays", ["digest"], unique=False)
    op.create_table(
        "dataset_labels",
        sa.Column("dataset_id", sa.Integer(), nullable=False),
        sa.Column("record_id", sa.Integer(), nullable=False),
        sa.Column("method_id", sa.Integer(), nullable=False),
        sa.Column("result_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["dataset_id", "record_id"],
            ["dataset_records.dataset_id", "dataset_records.record_id"],
            name="fk_dataset_labels_dataset_id_record_id",
            ondelete="CASCADE",
        ),
        sa.ForeignKeyConstraint(
            ["method_id"], ["methods.id"], name="fk_dataset_labels_method_id", ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["result_id"], ["results.id"], name="fk_dataset_labels_result_id", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("dataset_id", "record_id", "method_id", name="pk_dataset_labels"),
    )
    op.create_index("ix_dataset_labels_result_id", "dataset_labels", ["result_id"], unique=False)
