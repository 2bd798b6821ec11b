"""Alembic's environment. atrialab passes in a connection that is already in a transaction."""

from alembic import context

from atrialab._store.schema import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    render_as_batch=True,  # SQLite can alter a table only by copying it
    transactional_ddl=True,
)
with context.begin_transaction():
    context.run_migrations()
